"""Writes Fixtures/ with NumPy, pandas and h5py, then has R and Arrow's Parquet writer add theirs.

Run it from this folder. It needs Rscript and dotnet on the path.
Most files hold the simulations of clean.csv: parameters a and b, data x1, x2 and x3.
Values are multiples of 1/16, so that every format and float type stores them exactly.
"""
import os
import subprocess

import h5py
import numpy as np
import pandas as pd

os.makedirs("Fixtures", exist_ok=True)
os.chdir("Fixtures")
random = np.random.default_rng(1)
rows = 12
theta = random.integers(-80, 80, (rows, 2)) / 16
x = random.integers(-800, 800, (rows, 3)) / 16
x[4, 1] = np.nan
frame = pd.DataFrame(np.hstack([theta, x]), columns=["a", "b", "x1", "x2", "x3"])
records = frame.to_records(index=False)

frame.to_csv("clean.csv", index=False)
frame.to_csv("pandas-index.csv")
frame.to_csv("pandas.csv.gz", index=False, compression={"method": "gzip", "mtime": 0})
frame.to_csv("pandas-german.csv", index=False, sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n")
frame.to_csv("pandas-utf16.tsv", index=False, sep="\t", encoding="utf-16")
np.savetxt("savetxt.txt", frame, header=" ".join(frame))
np.savetxt("savetxt-comma.txt", frame, delimiter=",", header="Toy model, run 3\n" + " ".join(frame))
np.savetxt("savetxt-bare.txt", frame)

np.save("theta.npy", theta)
np.save("x.npy", x)
np.save("x-fortran.npy", np.asfortranarray(x.astype(">f4")))
np.save("matrix.npy", frame.to_numpy())
np.save("records.npy", records)
np.save("pickled.npy", np.array([{"a": 1}], dtype=object))
np.savez("plain.npz", theta=theta, x=x, seed=np.arange(rows) * 7, bounds=np.eye(2), note="toy", settings={"a": 1})
np.savez_compressed("packed.npz", theta=np.asfortranarray(theta), x=x.astype("f2"))
np.savez("columns.npz", **frame)
np.savez("renamed.npz", inputs=theta, x=x, latent=x + 1)

# Row i of each array is i - 1, where the type has a sign, and i + 200 where it has none.
types = {order + code: np.dtype(sign + code) for order, sign in [("little_", "<"), ("big_", ">")]
         for code in ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]}
typed = {name: (np.arange(3) + (200 if dtype.kind == "u" else -1)).astype(dtype) for name, dtype in types.items()}
typed.update(a=np.arange(3.0), flag=np.array([True, False, True]))
np.savez_compressed("types.npz", long=np.array([-1.5, 0, 0.1], np.longdouble), wave=np.ones(3, complex), **typed)

# Cell (i, j) of row r is 100 r + 10 i + j, apart from the zeros of the odd columns of `sparse`.
cube = np.add.outer(np.add.outer(100.0 * np.arange(rows), 10 * np.arange(4)), np.arange(2))
padded = cube.copy()
padded[1, 2:] = np.nan
shaped = dict(theta=theta, x=cube, padded=padded, sparse=cube * [1, 0])
np.savez_compressed("shaped.npz", fortran=np.asfortranarray(cube), **shaped)
np.save("one-sample.npy", cube[3, :3])


def hdf5(name, arrays, libver=None, **storage):
    with h5py.File(name, "w", libver=libver) as file:
        for key, values in arrays.items():
            file.create_dataset(key, data=values, track_times=False, **storage)


hdf5("plain.h5", dict(theta=theta, x=x))
hdf5("gzip.h5", {"run/theta": theta, "run/x": x}, chunks=(5, 2), compression="gzip", shuffle=True, fletcher32=True)
hdf5("lzf.h5", dict(theta=theta, x=x), chunks=(7, 2), compression="lzf")
hdf5("latest.h5", dict(theta=theta, x=x.astype("f4")), libver="latest", chunks=(5, 2), compression="lzf", shuffle=True)
hdf5("records.h5", dict(events=records.astype([(name, ">f8" if name == "b" else "<f4") for name in frame])))
hdf5("types.h5", typed)
hdf5("shaped.h5", shaped, compression="lzf")

with h5py.File("awkward.h5", "w") as file:
    file["a"] = np.arange(3.0)
    file["label"] = ["one", "two", "three"]
    file.create_dataset("unwritten", (3,), "f8", chunks=(1,), fillvalue=np.nan)[0] = 5
    # LZF gives up on bytes that it cannot shorten, and HDF5 then stores the chunk as it is.
    file.create_dataset("noise", data=np.arange(96, dtype="u1").reshape(3, 32), chunks=(3, 32), compression="lzf")
    file.create_dataset("shuffled", data=np.arange(96, dtype="u1").view("<u2").reshape(3, 16), chunks=(3, 16),
                        compression="lzf", shuffle=True, fletcher32=True)
    assert file["noise"].id.get_chunk_info(0).filter_mask and file["shuffled"].id.get_chunk_info(0).filter_mask
    file.create_dataset("runs", data=np.tile(np.arange(7.0), (3, 300)), compression="lzf")

with h5py.File("user-block.h5", "w", libver="latest", userblock_size=512) as file:
    file.create_dataset("x", data=(np.arange(1100) % 256).astype("u1"), chunks=(1,), track_times=False)

with h5py.File("vast.h5", "w") as file:
    file.create_dataset("theta", (10**7, 2), "f8", chunks=(1000, 2))
    file.create_dataset("x", (10**7, 3), "f8", chunks=(1000, 3))

with h5py.File("circle.h5", "w") as file:
    group = file.create_group("group")
    group["self"] = group

subprocess.run(["Rscript", "-e", """
d <- read.csv("clean.csv")
write.csv(d, "r.csv")
write.csv2(d, "r-semicolon.csv")
write.table(d, "r-table.txt")
"""], check=True)
subprocess.run(["dotnet", "fsi", "../make-parquet.fsx"], check=True)
