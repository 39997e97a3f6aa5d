"""Calibrating a posterior that was trained with sbi."""

import importlib
from typing import Any

import numpy as np

from ._arrays import Array, numbers
from ._models import CALIBRATION, Model, fitted, stream
from ._parameters import Parameters, described
from ._simulating import Pool, Runner, Simulator, simulate_with
from ._tool import WaldoError


class _Draws:
    """A posterior's draws of the parameters of interest, as a function of the data alone."""

    def __init__(self, posterior: Any, parameters: Parameters, count: int) -> None:
        self.posterior, self.count = posterior, count
        self.wanted = [parameter.role == "interest" for parameter in described(parameters).values()]
        self.shape: tuple[int, ...] | None = None

    def __call__(self, data: Any) -> Array:
        rows = numbers(data)
        self.shape = self.shape or rows.shape[1:] or (1,)
        if (rows.ndim > len(self.shape) and rows.shape[1:] != self.shape) or rows.size % np.prod(self.shape):
            raise WaldoError(f"The posterior takes data sets of the shape {self.shape}, but got {rows.shape}.")
        return np.array([self._draw(row)[:, self.wanted] for row in rows.reshape(-1, *self.shape)])

    def _draw(self, row: Array) -> Array:
        if not np.isfinite(row).all():
            return np.full((self.count, len(self.wanted)), np.nan)

        torch = importlib.import_module("torch")
        x = torch.tensor(row[np.newaxis], dtype=torch.float32, device=getattr(self.posterior, "_device", "cpu"))
        with torch.random.fork_rng(devices=[]), torch.no_grad():
            torch.default_generator.manual_seed(0)
            # The posterior itself rejects draws outside its prior, which never ends for data far from it.
            if hasattr(self.posterior, "posterior_estimator"):
                draws = self.posterior.posterior_estimator.sample((self.count,), condition=x)
            else:
                draws = self.posterior.sample((self.count,), x=x, show_progress_bars=False)

        if draws.shape[-1] != len(self.wanted):
            raise WaldoError(f"The posterior has {draws.shape[-1]} parameters, but {len(self.wanted)} are described.")
        return numbers(draws).reshape(self.count, -1)


def calibrate(
    posterior: Any,
    simulator: Simulator,
    parameters: Parameters,
    rows: int = 5000,
    *,
    draws: int = 256,
    seed: int = 1,
    batch_rows: int | None = None,
    pool: Pool | None = None,
    **options: object,
) -> Model:
    """Turns a trained sbi posterior into confidence sets that cover throughout the bounds, whatever its prior was.

    It simulates `rows` times, and takes `draws` from the posterior for each. The posterior must be one for all data,
    and not one that was refined for an observation. A saved model holds no posterior: it takes such draws as its data.
    """
    reduce, runner = _Draws(posterior, parameters, draws), Runner(simulator, batch_rows or 100, pool)
    made = simulate_with(runner, parameters, rows, stream(seed, CALIBRATION), True, reduce)
    content = fitted(parameters, {"calibration": made}, {"estimator": "samples", "seed": seed, **options})
    return Model(content, parameters, reduce)
