"""Models, which are fitted once and answer for any number of observations."""

import html
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from ._arrays import Layout, archive, columns, frame, is_named
from ._parameters import Parameters, space_file
from ._results import Query, Result
from ._simulating import Pool, Runner, Simulations, Simulator, simulate_with
from ._tool import Options, WaldoError, run

Source = Simulator | Simulations | tuple[Any, Any]
"""A simulator, or else a pair of parameters and data."""

# Each use of a seed has a stream of its own, since training, calibration and checks must be independent.
TRAINING, CALIBRATION, CHECK = range(3)


def stream(seed: int, use: int) -> int:
    """The tool's seed for one use of the user's."""
    return (1_000_003 + 3 * seed + use) % 2**31


def table(rows: tuple[Any, Any], parameters: Parameters | None) -> bytes:
    """Simulations as a file. An array of parameters is in the order of `parameters`."""
    theta = columns(rows[0], "theta")
    if parameters and not is_named(rows[0]):
        values = theta[0][1].reshape(len(theta[0][1]), -1)
        if values.shape[1] != len(parameters):
            raise WaldoError(f"theta has {values.shape[1]} columns, but the parameters are {', '.join(parameters)}.")
        theta = list(zip(parameters, values.T, strict=True))
    return archive(theta + columns(rows[1]))


class Coverage(Result):
    """A check of coverage. Its table is the coverage across the parameter space, and its text is the verdict."""

    passed: bool
    """Whether no shortfall was found."""

    def __repr__(self) -> str:
        return self.text

    def _heading_html(self) -> str:
        return f"<pre>{html.escape(self.text)}</pre>"


class Model:
    """A calibrated model. It comes from `fit`, `calibrate` or `load_model`."""

    def __init__(
        self, content: bytes, parameters: Parameters | None, reduce: Callable[[Any], Any] | None = None
    ) -> None:
        self._content, self._parameters, self._reduce = content, parameters, reduce

    def infer(self, observed: Any, **options: object) -> Result:
        """The confidence set of each row of `observed`. Options are those of `waldo infer`; `--for` is `for_`."""
        data = self._reduce(observed) if self._reduce else observed
        query = Query("infer", [("model", self._content), ("observed", archive(columns(data)))], options)
        return Result(query, frame(run(query.verb, query.inputs, options, ["out.json"]).files[0]))

    def diagnose(
        self,
        source: Source,
        rows: int = 10_000,
        *,
        seed: int = 1,
        batch_rows: int | None = None,
        pool: Pool | None = None,
        **options: object,
    ) -> Coverage:
        """Checks coverage on `rows` fresh simulations, or on those given. Options are those of `waldo diagnose`."""
        if not callable(source):
            fresh = (source[0], self._reduce(source[1]) if self._reduce else source[1])
        elif self._parameters:
            runner = Runner(source, batch_rows, pool)
            fresh = simulate_with(runner, self._parameters, rows, stream(seed, CHECK), True, self._reduce)
        else:
            raise WaldoError("To simulate for a loaded model, give `load_model` its parameters.")

        query = Query("diagnose", [("model", self._content), ("data", table(fresh, self._parameters))], options)
        output = run(query.verb, query.inputs, options, ["out.json"])
        found = Coverage(query, frame(output.files[0]))
        found.text, found.passed = output.text, output.status == 0
        return found

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file for `load_model`, the tool or the .NET library."""
        Path(path).write_bytes(self._content)

    def __repr__(self) -> str:
        return run("info", [("model", self._content)], {}, warns=False).text


def fitted(parameters: Parameters, tables: dict[str, tuple[Any, Any]], options: Options) -> bytes:
    """A model's file, from the simulations for each of the tool's options."""
    inputs = [space_file(parameters), *[(option, table(rows, parameters)) for option, rows in tables.items()]]
    return run("fit", inputs, options, ["out.waldo"]).files[0]


def fit(
    source: Source,
    parameters: Parameters,
    rows: int = 20_000,
    *,
    train: tuple[Any, Any] | None = None,
    layout: Layout = "columns",
    seed: int = 1,
    batch_rows: int | None = None,
    pool: Pool | None = None,
    **options: object,
) -> Model:
    """Fits a model to `rows` new simulations, or to a pair of parameters and data that spans the whole space.

    Half of the rows train a statistic, and the others calibrate it. With `train`, which may come from any prior, they
    all calibrate. Further options are those of `waldo fit`.
    """
    if callable(source):
        runner, taught = Runner(source, batch_rows, pool), 0 if train else rows // 2
        train = train or simulate_with(runner, parameters, taught, stream(seed, TRAINING), False)
        source = simulate_with(runner, parameters, rows - taught, stream(seed, CALIBRATION), True)

    usual = {"seed": seed, "split": None if train else 0.5}
    shaped: Options = {} if layout == "columns" else {layout: "auto" if layout == "image" else True}
    tables = {"calibration": source, **({"train": train} if train else {})}
    return Model(fitted(parameters, tables, {**usual, **shaped, **options}), parameters)


def load_model(path: str | PathLike[str], parameters: Parameters | None = None) -> Model:
    """Opens a saved model. It needs `parameters` only to run a simulator in `diagnose`."""
    return Model(Path(path).read_bytes(), parameters)
