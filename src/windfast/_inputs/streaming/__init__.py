"""Run a job on Dask arrays, by streaming their chunks through running sums."""
