"""A pyhf model as a simulator."""

import importlib
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, numbers
from ._parameters import Parameter, nuisance
from ._simulating import Simulator
from ._tool import WaldoError

_BATCH = 100
_REACH = 5
"""The errors by which a constrained parameter may stray from its measurement."""


class Experiment(NamedTuple):
    """The first three arguments of `measure`."""

    simulator: Simulator
    parameters: dict[str, Parameter]
    observed: Array


def from_pyhf(source: Any, data: Any = None) -> Experiment:
    """The simulator, parameters and observation of a pyhf workspace, or of a pyhf model with its `data`.

    A parameter with a normal constraint becomes a measured nuisance. One with a Poisson constraint keeps its control
    count, as one more value of the data. Fixed parameters stay at their initial values.
    """
    pyhf = importlib.import_module("pyhf")
    workspace = pyhf.Workspace(source) if isinstance(source, dict) else None
    model = workspace.model() if workspace else source
    if data is None and workspace is None:
        raise WaldoError("A pyhf model holds no observation. Give its data too, or give the workspace.")

    config = model.config
    seen, bins = numbers(workspace.data(model) if workspace and data is None else data), config.nmaindata
    if len(seen) not in (bins, bins + config.nauxdata):
        raise WaldoError(
            f"The model has {bins} bins and {config.nauxdata} auxiliary values, but the data has {len(seen)}."
        )

    auxiliary = iter(seen[bins:] if len(seen) > bins else config.auxdata)
    constraints = {}
    for name in config.auxdata_order:
        group = config.param_set(name)
        for offset, place in enumerate(range(config.npars)[config.par_slice(name)]):
            constraints[place] = (group, offset, next(auxiliary))

    parameters, free, controls = {}, [], []
    for place, (name, (lower, upper)) in enumerate(zip(config.par_names, config.suggested_bounds(), strict=True)):
        if config.suggested_fixed()[place]:
            continue
        free.append(place)
        group, offset, value = constraints.get(place, (None, 0, 0.0))
        if group is None:
            parameters[name] = Parameter(lower, upper) if place == config.poi_index else nuisance(lower, upper)
        elif place == config.poi_index:
            raise WaldoError(f"The parameter of interest, '{name}', is constrained. Choose a free one.")
        elif group.pdf_type == "normal":
            error = float(group.width()[offset])
            ends = max(lower, value - _REACH * error), min(upper, value + _REACH * error)
            parameters[name] = Parameter(*ends, role="nuisance", value=value, error=error)
        else:
            # A count's root has an error of a half, however small the count is.
            scale, root = group.factors[offset], np.sqrt(value)
            ends = max(0.0, root - _REACH / 2) ** 2 / scale, (root + _REACH / 2) ** 2 / scale
            parameters[name] = nuisance(max(lower, ends[0]), min(upper, ends[1]))
            controls.append((place, scale, value))

    batched = pyhf.Model(
        model.spec, batch_size=_BATCH, poi_name=config.poi_name, modifier_settings=config.modifier_settings
    )

    def simulator(theta: Array, rng: np.random.Generator) -> Array:
        full = np.tile(numbers(config.suggested_init()), (-(-len(theta) // _BATCH) * _BATCH, 1))
        full[: len(theta), free] = theta
        rates = np.concatenate(
            [numbers(batched.expected_actualdata(part)) for part in np.split(full, len(full) // _BATCH)]
        )
        means = np.column_stack([rates, *[full[:, place] * scale for place, scale, _ in controls]])[: len(theta)]
        return numbers(rng.poisson(np.maximum(means, 0)))

    return Experiment(simulator, parameters, np.append(seen[:bins], [value for _, _, value in controls]))
