"""Calling the user's simulator for the tool."""

import inspect
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ._arrays import Array, numbers
from ._parameters import Parameters, space_file
from ._tool import WaldoError, run, warn

Simulator = Callable[[Array, np.random.Generator], Any] | Callable[[Any], Any]
"""Gets parameters of shape (rows, parameters) and a generator, and returns one data set for each row."""


class Pool(Protocol):
    """Anything that maps in parallel, as the pools of `multiprocessing` and `concurrent.futures` do."""

    def map(self, function: Callable[[Any], Any], items: Iterable[Any], /) -> Iterable[Any]:
        """The function's result for each item, in order."""


class Simulations(NamedTuple):
    """Parameters and the data that they gave, each as an array or a frame with one row for each simulation."""

    theta: Any
    x: Any


def _takes_generator(simulator: Callable[..., Any]) -> bool:
    """A second argument with a default is the generator only if its name says so."""
    try:
        second = list(inspect.signature(simulator).parameters.values())[1]
    except (IndexError, ValueError):
        return False
    is_positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    return is_positional and (second.default is second.empty or second.name in ("rng", "generator"))


def _call(simulator: Callable[..., Any], asked: Array) -> tuple[Any, bool]:
    """The data for some rows of seeds and parameters, and whether its randomness came from those seeds."""
    theta, seeds = asked[:, 1:].copy(), np.random.SeedSequence(asked[:, 0].astype("<u8").view("<u4"))
    rng = np.random.default_rng(seeds)
    unused = rng.bit_generator.state
    if _takes_generator(simulator):
        data = simulator(theta, rng)
    else:
        try:
            data = simulator(theta)
        except (TypeError, AttributeError):
            if "torch" not in sys.modules:
                raise
            data = simulator(sys.modules["torch"].tensor(asked[:, 1:]).float())

    if not hasattr(data, "__len__") or len(data) != len(theta):
        found = f"{len(data)} data sets" if hasattr(data, "__len__") else repr(data)
        raise WaldoError(f"The simulator got {len(theta)} rows of parameters, but returned {found}.")
    is_seeded = rng.bit_generator.state != unused or seeds.n_children_spawned > 0
    return data if isinstance(data, pd.DataFrame) else numbers(data), is_seeded


def join(parts: list[Any]) -> Any:
    """Batches of data sets as one."""
    if isinstance(parts[0], pd.DataFrame):
        return pd.concat(parts, ignore_index=True)
    return numbers([row for part in parts for row in part]) if len(parts) > 1 else parts[0]


class Runner:
    """Simulates the tool's batches, with one generator for each `batch_rows` rows."""

    def __init__(self, simulator: Simulator, batch_rows: int | None, pool: Pool | None) -> None:
        self.simulator, self.pool, self.has_warned = simulator, pool, False
        self.rows = (10 if pool else 1000) if batch_rows is None else batch_rows
        self.options = {"batch_rows": self.rows * (1000 if pool else 1)}

    def __call__(self, asked: Array) -> Any:
        chunks = np.split(asked, range(self.rows, len(asked), self.rows))
        results = list((self.pool.map if self.pool else map)(partial(_call, self.simulator), chunks))
        if not self.has_warned and not any(is_seeded for _, is_seeded in results):
            if self.pool:
                raise WaldoError("In a pool the simulator must draw from its generator, or workers may repeat noise.")
            warn("[unrepeatable] The simulator has its own randomness. The result is valid, but no seed repeats it.")
        self.has_warned = True
        return join([data for data, _ in results])


def simulate(
    simulator: Simulator,
    parameters: Parameters,
    rows: int,
    *,
    seed: int = 1,
    edges: bool = True,
    batch_rows: int | None = None,
    pool: Pool | None = None,
) -> Simulations:
    """Simulates over the whole space. With `edges`, 40% of the rows lie on or near its faces, as calibration needs."""
    return simulate_with(Runner(simulator, batch_rows, pool), parameters, rows, seed, edges)


def simulate_with(
    runner: Runner,
    parameters: Parameters,
    rows: int,
    seed: int,
    edges: bool,
    reduce: Callable[[Any], Any] | None = None,
) -> Simulations:
    """The tool chooses the parameters and the seeds, and the data stays here."""
    thetas, parts = [], []

    def serve(asked: Array) -> Array:
        thetas.append(asked[:, 1:])
        parts.append(reduce(runner(asked)) if reduce else runner(asked))
        return np.zeros(len(asked))

    options = {"rows": rows, "seed": seed, "from": "edges" if edges else "uniform", **runner.options}
    run("simulate", [space_file(parameters)], options, ["out.csv"], serve)
    return Simulations(np.concatenate(thetas), join(parts))
