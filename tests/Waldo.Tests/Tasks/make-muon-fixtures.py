"""Writes tiny files in the layout of the published muon data. Needs h5py; the values follow rules that the tests know."""

import json
from pathlib import Path

import h5py
import numpy as np

FOLDER = Path(__file__).parent / "Fixtures"


def hits(muons):
    """Each muon but the last leaves (z + 1) / 128 GeV in cell (z, 3 + muon, 30) of every layer."""
    rows = [((z + 1) / 128, muon, 0, z, 3 + muon, 30) for muon in range(muons - 1) for z in range(50)]
    return np.array(rows, np.float32).T


def write_fold(file, fold, matrix, muons):
    group = file.create_group(f"fold_{fold}")
    targets = 100 * (fold + 1) + np.arange(muons)
    inputs = fold + np.arange(muons * 28).reshape(muons, 28) / 4
    group.create_dataset("targets", data=targets.astype(np.float32), compression="lzf")
    group.create_dataset("inputs", data=inputs.astype(np.float32), compression="lzf")
    group.create_dataset("matrix_inputs", data=matrix, compression="lzf", chunks=(2, 40))


with h5py.File(FOLDER / "muons.hdf5", "w") as file:
    for fold, muons in [(0, 4), (2, 3), (10, 2)]:
        write_fold(file, fold, hits(muons), muons)
    file.create_group("meta_data")["targ_feats"] = json.dumps("true_energy")

with h5py.File(FOLDER / "muons-bad-cell.hdf5", "w") as file:
    matrix = hits(2)
    matrix[4, 6] = 32
    write_fold(file, 0, matrix, 2)
