"""Made-up reanalysis: u and v whose speeds have a k from 2 to 6."""

import netCDF4
import numpy as np


def components(shape, seed=0):
    """Gaussian float32 components, about a mean flow that grows from cell to cell."""
    u, v = np.random.default_rng(seed).standard_normal((2, *shape), np.float32)
    flow = np.linspace(0, 5.3, u[0].size, dtype=np.float32).reshape(shape[1:])
    spread = 5 / (1 + flow / 2)
    return (u + 0.8 * flow) * spread, (v + 0.6 * flow) * spread


def write_era5(path, u, v, first_hour=0, chunks=(124, 100, 150), packed=False):
    """Write components as the Climate Data Store does: shuffled and deflated."""
    storage = {"chunksizes": chunks, "zlib": True, "complevel": 1, "shuffle": True}
    with netCDF4.Dataset(path, "w") as file:
        dims = _add_axes(file, u.shape, first_hour)
        for name, values in {"u100": u, "v100": v}.items():
            field = file.createVariable(name, "i2" if packed else "f4", dims, **storage)
            field.units = "m s**-1"
            if packed:
                field.scale_factor, field.add_offset = 0.0013, 0.7
            field[:] = values


def _add_axes(file, shape, first_hour=0):
    dims = {"time": "hours since 2020-01-01", "lat": "degrees_north", "lon": "degrees_east"}
    for (name, units), size in zip(dims.items(), shape, strict=True):
        file.createDimension(name, size)
        axis, steps = file.createVariable(name, "f8", name), np.arange(size)
        axis.units, axis[:] = units, first_hour + steps if name == "time" else steps / 10
    return list(dims)


def write_packed(path, shape, compressed, by_hour=False):
    """Write 16-bit integers as ERA5 has them: in one piece, or an hour to a chunk."""
    storage = {"contiguous": True}
    if compressed or by_hour:
        storage = {"chunksizes": (1, *shape[1:]), "zlib": compressed, "complevel": 1}
    with netCDF4.Dataset(path, "w") as file:
        dims = _add_axes(file, shape)
        fields = [
            file.createVariable(name, "i2", dims, fill_value=-32767, **storage)
            for name in ("u100", "v100")
        ]
        for field in fields:
            field.setncatts({"units": "m s**-1", "scale_factor": 0.0013, "add_offset": 0.7})
            field.set_auto_maskandscale(False)
        step = max(20_000_000 // (shape[1] * shape[2]), 1)
        for start in range(0, shape[0], step):
            if start < 100 or not by_hour:
                parts = components((step, *shape[1:]), seed=start)
                packed = [np.rint((x - 0.7) / 0.0013).astype("i2") for x in parts]
            else:  # a globe's worth takes long to draw, so each cell takes its neighbour's
                packed = [np.roll(x, 1, axis=-1) for x in packed]
            for field, part in zip(fields, packed, strict=True):
                field[start : start + step] = part[: shape[0] - start]
