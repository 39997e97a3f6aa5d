"""Writes the files of ArrayTests.fs with h5py, pandas, netCDF4, xarray, pyarrow, SciPy, hdf5storage and NumPy.

Run it from this folder, after make-fixtures.py. Several files hold the simulations of clean.csv.
"""
import decimal
import os
import struct

import h5py
import hdf5storage
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io
import xarray as xr

os.chdir("Fixtures")
frame = pd.read_csv("clean.csv")
theta, x = frame[["a", "b"]].to_numpy(), frame[["x1", "x2", "x3"]].to_numpy()

with h5py.File("checksums.h5", "w", libver="latest") as file:
    file.create_dataset("x", data=np.arange(12000, dtype="u2").reshape(2000, 6), chunks=(500, 3), fletcher32=True)

# Each dataset but the last three holds 3 i + j in row i and column j.
with h5py.File("filters.h5", "w", libver="latest") as file:
    counts = np.arange(120).reshape(40, 3)
    file["a"] = np.ones(40)
    for name, options in dict(
            szip=dict(dtype=">i2", compression="szip"),
            offsets=dict(dtype="f4", scaleoffset=1, compression="gzip", shuffle=True),
            growing=dict(dtype="u1", maxshape=(None, 3), chunks=(1, 2), fletcher32=True),
            boundless=dict(dtype=">f8", maxshape=(None, None), chunks=(9, 2), compression="lzf", shuffle=True),
            long=dict(dtype=np.longdouble, compression="gzip")).items():
        file.create_dataset(name, data=counts, **options)
    # A Zstandard frame of one raw block.
    packed = file.create_dataset("zstandard", (40, 3), "u1", chunks=(40, 3), compression=32015, allow_unknown_filter=True)
    block = struct.pack("<I", 120 << 3 | 1)[:3] + counts.astype("u1").tobytes()
    packed.id.write_direct_chunk((0, 0), b"\x28\xb5\x2f\xfd\x20\x78" + block)
    file.create_dataset("unknown", (40,), "f4", compression=32013, allow_unknown_filter=True)
    file.create_dataset("outside", (40,), "f4", external=[("other.bin", 0, 160)])
    layout = h5py.VirtualLayout((40,), "f4")
    layout[:] = h5py.VirtualSource("other.h5", "x", (40,))
    file.create_virtual_dataset("virtual", layout)

with h5py.File("attributes.h5", "w", libver="latest") as file:
    file["a"] = np.ones(2)
    file.create_dataset("scaled", data=[1, 2]).attrs["scale_factor"] = 0.5
    file.create_dataset("worded", data=[1, 2]).attrs["missing_value"] = "none"
    file.create_dataset("counts", data=[[1, 2], [3, 4]]).attrs["columns"] = ["off", "on"]

with h5py.File("text-records.h5", "w", libver="latest") as file:
    kinds = [("note", "S5"), ("story", h5py.string_dtype())] + [(name, ">f4") for name in frame]
    file["events"] = np.array([("toy", "once", *row) for row in frame.to_numpy()], kinds)

# Rows of 1,000 values that are all 0, and pack to almost nothing.
with h5py.File("packed-draws.h5", "w", libver="latest") as file:
    file.create_dataset("a", (4000,), "f8")
    x_packed = file.create_dataset("x", (4000, 1000), "u1", chunks=(500, 1000), compression="gzip", fletcher32=True)
    x_packed[:3500] = 0
    x_packed.id.write_direct_chunk((3500, 0), b"not gzip")

mixed = frame.assign(when=pd.Timestamp("2020-01-01"), label="toy").astype(dict(x2="f4"))
mixed = mixed[["x1", "label", "b", "x2", "when", "x3", "a"]]
# Text in the fixed format takes a megabyte.
mixed.assign(label=pd.Timedelta(0)).to_hdf("pandas-fixed.h5", key="runs", mode="w", complib="blosc", complevel=5)
mixed.set_index("a").to_hdf("pandas-table.h5", key="runs", mode="w", format="table", index=False, complib="blosc:zstd",
                            complevel=5, data_columns=["x3"])
frame.to_hdf("pandas-bzip2.h5", key="runs", mode="w", complib="bzip2", complevel=5)

# The columns of theta are stored in the order b, a. The numbers of x are 16 (x - 2).
for name, form in [("packed.nc", "NETCDF4"), ("classic.nc", "NETCDF3_CLASSIC")]:
    with netCDF4.Dataset(name, "w", format=form) as file:
        for axis, length in dict(simulation=None, parameter=2, feature=3, letter=1).items():
            file.createDimension(axis, length)
        file.createVariable("parameter", "S1", ["parameter", "letter"])[:] = np.array([["b"], ["a"]], "S1")
        file.createVariable("theta", "f4", ["simulation", "parameter"])[:] = theta[:, ::-1]
        variable = file.createVariable("x", "i2", ["simulation", "feature"], fill_value=-9999)
        variable.setncatts(dict(scale_factor=1 / 16, add_offset=2.0))
        variable[:] = np.ma.masked_array(np.nan_to_num(x), np.isnan(x))
        variable = file.createVariable("gaps", "f4", ["simulation"])
        variable.setncatts(dict(missing_value=np.float32(-999.9), valid_max=np.float32(50)))
        variable.set_auto_maskandscale(False)
        variable[:3] = [1, -999.9, 51]
        variable[11] = 2

variables = dict(a=theta[:, 0], b=theta[:, 1:], x=x, square=np.arange(144, dtype="u1").reshape(12, 12), note="toy",
                 run=dict(cube=np.arange(72, dtype="i2").reshape(12, 3, 2)), wave=np.ones((12, 1), complex))
scipy.io.savemat("v5.mat", variables)
scipy.io.savemat("v7.mat", variables, do_compression=True)
if os.path.exists("v73.mat"):
    os.remove("v73.mat")
hdf5storage.savemat("v73.mat", variables, oned_as="row", store_python_metadata=False)
scipy.io.savemat("matrix.mat", dict(data=frame.to_numpy(), seed=3), do_compression=True)

np.savez_compressed("extra-axes.npz", theta=theta[:, None, :, None], x=x[:, None])
np.savez_compressed("one-parameter.npz", theta=theta[:, :1, None], x=x[:, None])
np.save("one-observation.npy", x[:1, None])


def long_doubles(*values):
    return np.frombuffer(bytes.fromhex("".join(values)), "<f16")


# -1.5, 0 and 1/3 in each format. The padding of x86's holds parts of doubles, as memory that was in use does.
np.savez("long-doubles.npz", a=np.ones(3),
         x86=long_doubles("00000000000000c0ffbf 00000000f03f", "00000000000000000000 000000000840",
                          "abaaaaaaaaaaaaaafd3f 55555555d5bf"),
         ieee=long_doubles("00" * 13 + "80ffbf", "00" * 16, "55" * 14 + "fd3f"),
         either=long_doubles(*["00" * 13 + "80ff3f"] * 3))

# Named dimensions. In the scans x = 10 a + b and y = x + 100 bin; in the others x = 10 a + bin.
a, b, bins = (xr.DataArray(values, coords={name: values}) for name, values in
              dict(a=[1.0, 2.0, 4.0], b=[0.5, 0.25, 0.75], bin=[0, 1, 2]).items())
scan = xr.Dataset(dict(x=10 * a + b, y=(10 * a + b + 100 * bins).transpose("bin", "b", "a")))
scan.to_netcdf("scan.nc")
scan.to_netcdf("scan-classic.nc", format="NETCDF3_CLASSIC")
listed = a.rename(a="sim").drop_vars("sim")
xr.Dataset(dict(a=listed, x=(10 * listed + bins).transpose("bin", "sim"), width=bins / 2,
                name=("sim", ["one", "two", "Ω"]))).to_netcdf("transposed.nc")
xr.Dataset(dict(theta=(("parameter", "draw"), [b.values, a.values]), x=("draw", [7, 9, 8])),
           dict(parameter=["b", "a"])).to_netcdf("transposed-theta.nc")
xr.Dataset(dict(x=(("bin", "obs"), np.eye(2)), u=("obs", [1, 2]), v=("bin", [3, 4]))).to_netcdf("unclear.nc")

with h5py.File("scales.h5", "w") as file:
    file["a"], file["b"], file["x"] = a.values, b.values, np.arange(6.0).reshape(3, 2)
    for name in "ab":
        file[name].make_scale()
        file["x"].dims[0].attach_scale(file[name])

# Times, beside a = 1, 2, 4 and x = 10, 30, 20.
plain = pd.DataFrame(dict(a=a.values, x=[10, 30, 20]))
days, lags = pd.to_datetime(["2020-03-01", "2020-01-01", "2021-07-01"]), pd.to_timedelta([5, 1, 9], unit="s")
months = days.to_period("M").rename("month")
plain.assign(day=days, lag=lags, period=months, lags=[[lag] for lag in lags]).set_index(months).to_parquet("times.parquet")
plain.set_index(months).to_hdf("periods-fixed.h5", key="runs", mode="w", complevel=5)
plain.assign(kind="toy", site=list("uvw")).astype(dict(kind=object, site=object)).set_index(months).to_hdf(
    "periods-table.h5", key="runs", mode="w", format="table", index=False, complevel=5)
plain.rename(columns=dict(x="Länge Ω 𝜇")).set_index(days.tz_localize("Europe/Berlin").rename("day")).to_hdf(
    "zoned.h5", key="runs", mode="w", format="table", index=False, complevel=5)
times = xr.Dataset.from_dataframe(plain.assign(day=days, lag=lags)).drop_vars("index")
times["x"].attrs["units"] = "seconds"
times.to_netcdf("times.nc")
times.to_netcdf("times-classic.nc", format="NETCDF3_CLASSIC")
np.savez("times.npz", a=plain.a, x=plain.x, day=days.to_numpy(), lag=lags.to_numpy())

plain[["x"]].set_index(pd.RangeIndex(10, 3, -3, name="a")).to_parquet("range.parquet")

# Each column holds 1, 2 and a null, or lists of those, in one of the types that only Arrow's own schema records.
pairs, words = [[1, 2], [3, 4], [5, None]], ["near", "far", None]
pq.write_table(pa.table(dict(
    a=a.values, source=pa.array([2 ** 62 + 1, -3, None]),
    decimal=pa.array([decimal.Decimal(1), decimal.Decimal(2), None], pa.decimal32(5, 2)),
    coded=pa.array([1.0, 2.0, None]).dictionary_encode(),
    inner=pa.array([dict(v=1), dict(v=2), None], pa.struct([pa.field("v", pa.int8(), False)])),
    fixed=pa.array(pairs, pa.list_(pa.float32(), 2)), large=pa.array(pairs, pa.large_list(pa.int16())),
    view=pa.array(pairs, pa.list_view(pa.int64())),
    pair=pa.array([dict(u=u, note="", v=v) for u, v in pairs]),
    records=pa.array([[dict(v=value) for value in pair] for pair in pairs]),
    category=pa.array(words).dictionary_encode(), long=pa.array(words, pa.large_string()),
    viewed=pa.array(words, pa.string_view()), uuid=pa.array([bytes(16)] * 3, pa.uuid()),
    map=pa.array([[("k", 1)]] * 3, pa.map_(pa.string(), pa.int32())))), "arrow-types.parquet")

scipy.io.savemat("v4.mat", dict(a=a.values), format="4")
