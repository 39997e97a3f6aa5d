"""Arrays and frames, to and from the tool's files."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
Layout = Literal["columns", "draws", "events", "series", "image"]

_TEXT_COLUMNS = {"parameter", "nuisance", "text", "flags", "intervals"}
_NOT_FINITE = {None: np.nan, "Infinity": np.inf, "-Infinity": -np.inf}


def numbers(values: Any) -> Array:
    """An array from an array, a tensor or a list. Masked values, and those that short rows lack, become NaN."""
    if hasattr(values, "detach"):
        values = values.detach().cpu().numpy()
    if isinstance(values, list | tuple) and len({np.shape(row) for row in values}) > 1:
        rows = [numbers(row) for row in values]
        longest = max(rows, key=np.size)
        padded = np.full((len(rows), *longest.shape), np.nan)
        for target, row in zip(padded, rows, strict=True):
            target[: len(row)] = row.reshape(len(row), *longest.shape[1:])
        return padded
    if np.iscomplexobj(values):
        raise TypeError("Waldo takes real numbers. Give the real and imaginary parts as values of their own.")
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan, values.data)
    return np.array(values, dtype=np.float64)


def is_named(values: Any) -> bool:
    """Whether this is a dictionary, a frame or a series whose keys are names."""
    has_keys = isinstance(values, Mapping | pd.DataFrame | pd.Series)
    return has_keys and all(isinstance(key, str) for key, _ in values.items())


def columns(values: Any, name: str = "data") -> list[tuple[str, NDArray[Any]]]:
    """Named columns under their own names, or anything else as one array with the given name."""
    if is_named(values):
        return [(key, np.atleast_1d(numbers(column))) for key, column in values.items()]
    return [(name, numbers(values))]


def archive(arrays: list[tuple[str, NDArray[Any]]]) -> bytes:
    """An .npz file. Unlike `numpy.savez`, this takes any names."""
    names, content = [name for name, _ in arrays], io.BytesIO()
    if len(set(names)) < len(names):
        raise ValueError(f"Parameters and data columns need different names, but they are {names}.")
    with zipfile.ZipFile(content, "w") as file:
        for name, array in arrays:
            with file.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array)
    return content.getvalue()


def frame(content: bytes) -> pd.DataFrame:
    """One of the tool's JSON tables."""

    def row(cells: dict[str, Any]) -> dict[str, Any]:
        return {key: cell if key in _TEXT_COLUMNS else _NOT_FINITE.get(cell, cell) for key, cell in cells.items()}

    return pd.DataFrame(json.loads(content, object_hook=row))
