"""Describing the parameters."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal


@dataclass(frozen=True)
class Parameter:
    """A parameter that needs more than a pair of bounds. The fields are the columns of the tool's `--space` file."""

    lower: float | None = None
    upper: float | None = None
    kind: Literal["real", "log", "integer", "integer log", "periodic"] = "real"
    role: Literal["interest", "nuisance", "condition"] = "interest"
    categories: Sequence[str] = ()
    """In place of bounds. The simulator gets a label's place, from 0."""
    value: float | None = None
    error: float | None = None
    factor: float | None = None


Parameters = Mapping[str, Parameter | Sequence[float]]
"""Each parameter's bounds or description, in the order of the simulator's columns."""


def nuisance(lower: float, upper: float) -> Parameter:
    """A parameter that is not wanted, and that only the data constrains."""
    return Parameter(lower, upper, role="nuisance")


def measured(value: float, error: float | None = None, *, factor: float | None = None) -> Parameter:
    """A nuisance that was measured elsewhere: with a normal error, or else log-normally, within a factor."""
    return Parameter(role="nuisance", value=value, error=error, factor=factor)


def described(parameters: Parameters) -> dict[str, Parameter]:
    """The parameters, with each pair of bounds as a description too."""

    def describe(name: str, given: Parameter | Sequence[float]) -> Parameter:
        if isinstance(given, Parameter):
            return given
        if not hasattr(given, "__len__") or len(given) != 2:
            raise TypeError(f"'{name}' needs a pair of bounds or a waldo.Parameter, not {given!r}.")
        return Parameter(given[0], given[1])

    return {name: describe(name, given) for name, given in parameters.items()}


def space_file(parameters: Parameters) -> tuple[str, bytes]:
    """The tool's `--space` option."""
    rows = [
        {"name": name, **asdict(parameter), "categories": ":".join(parameter.categories)}
        for name, parameter in described(parameters).items()
    ]
    return "space", json.dumps(rows, default=float).encode()
