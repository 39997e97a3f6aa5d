"""Measuring one data set."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array, Layout, archive, columns, frame, is_named, numbers
from ._parameters import Parameters, space_file
from ._results import Query, Result
from ._simulating import Pool, Runner, Simulator
from ._tool import Files, Options, WaldoError, run

_QUESTIONS = ("level", "upper", "lower", "cls", "expected", "null")


class Measurement(Result):
    """Each parameter's estimate and own interval, with the simulations that they came from."""

    _names: list[str] | None = None
    """The observation's columns: none if it had no names, and None if they are unknown, as after loading."""

    def ask(self, **options: object) -> "Measurement":
        """Another question, such as `level=0.95` or `upper="mu"`, with no new simulation."""
        return _measure(self._query.inputs, options, names=self._names)

    def resume(
        self,
        simulator: Simulator,
        budget: int,
        *,
        batch_rows: int | None = None,
        pool: Pool | None = None,
        **options: object,
    ) -> "Measurement":
        """Continues to a larger budget, which counts the simulations that are spent already."""
        runner = Runner(simulator, batch_rows, pool)
        return _measure(self._query.inputs, {**self._query.options, **options, "budget": budget}, runner, self._names)

    @cached_property
    def impacts(self) -> pd.DataFrame:
        """Each nuisance's pull, and how far it moves each parameter of interest."""
        return frame(self._query.again("impacts.json").files[0])

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file for `load_measurement`, or for `waldo measure --from`."""
        Path(path).write_bytes(self._query.inputs[0][1])

    def _heading_html(self) -> str:
        brief = self.table.drop(columns=["row", "level", "pieces", "intervals", "basis"])
        return brief.to_html(index=False)


def _measure(
    inputs: Files,
    options: Options,
    runner: Runner | None = None,
    names: list[str] | None = None,
    shape: tuple[int, ...] | None = None,
) -> Measurement:
    def serve(asked: Array) -> Array:
        assert runner
        made = runner(asked)
        if names is None and isinstance(made, pd.DataFrame):
            raise WaldoError("To continue a loaded measurement, return an array in the order of the observation.")
        data = numbers(made[names] if names and isinstance(made, pd.DataFrame) else made)
        if shape is not None and data[0].squeeze().shape != shape:
            raise WaldoError(f"The simulator's data sets have the shape {data.shape[1:]}, but the observation {shape}.")
        return data.reshape(len(data), data[0].size)

    # A shard of another size would cut the batches, and so change the rows and idle a pool.
    shards = {"shard_rows": runner.options["batch_rows"]} if runner and options.get("shards") else {}
    everything = {**shards, **options, **(runner.options if runner else {})}
    table, saved = run("measure", inputs, everything, ["out.json", "save.measured"], serve if runner else None).files
    question = {name: value for name, value in options.items() if name in _QUESTIONS}
    found = Measurement(Query("measure", [("from", saved)], question), frame(table))
    found._names = names
    return found


def _layout_options(layout: Layout, observed: Array) -> Options:
    values = [f"data{i + 1}" for i in range(observed.shape[1])] if observed.ndim > 1 else ["data"]
    if layout == "image":
        return {"image": "x".join(map(str, observed.shape))}
    return {layout: True, "data_columns": ",".join(values), "steps": len(observed) if layout == "series" else None}


def measure(
    simulator: Simulator,
    parameters: Parameters,
    observed: Any,
    budget: int,
    *,
    layout: Layout = "columns",
    batch_rows: int | None = None,
    pool: Pool | None = None,
    **options: object,
) -> Measurement:
    """Finds each parameter's interval for one observed data set, with at most `budget` simulations.

    `simulator(theta, rng)` gets an array of shape (rows, parameters) and a NumPy generator. It returns one data set for
    each row, shaped like `observed`. `layout` says if that is a sample of draws, a list of events, a series or an
    image. A `pool` shares calls of `batch_rows` rows among its workers. Further options are those of `waldo measure`,
    such as `level`, `seed`, `upper`, `cls` and `derive`.
    """
    runner = Runner(simulator, batch_rows, pool)
    if layout == "columns" and is_named(observed):
        arrays = columns(observed)
        if len(arrays[0][1]) != 1:
            raise WaldoError("`observed` is one data set. If its rows are draws, events or steps, set `layout`.")
        names, shape = [name for name, _ in arrays if name not in parameters], None
    else:
        data = numbers(observed)
        names = list(observed.columns) if isinstance(observed, pd.DataFrame) else []
        shape = None if layout in ("draws", "events") else data.squeeze().shape
        arrays = columns(data.reshape(1, -1) if layout == "columns" else data[np.newaxis])
        options = {**({} if layout == "columns" else _layout_options(layout, data)), **options}

    inputs = [space_file(parameters), ("observed", archive(arrays))]
    return _measure(inputs, {**options, "budget": budget}, runner, names, shape)


def load_measurement(path: str | PathLike[str], **options: object) -> Measurement:
    """Opens a saved measurement, and asks it the question that the options give."""
    return _measure([("from", Path(path).read_bytes())], options)


def combine(*measurements: Measurement, **options: object) -> Measurement:
    """One measurement from those of independent experiments, which share parameters by name."""
    return _measure([one._query.inputs[0] for one in measurements], options)
