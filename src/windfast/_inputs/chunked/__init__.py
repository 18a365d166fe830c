"""Run a job on Dask arrays, however they are chunked."""
