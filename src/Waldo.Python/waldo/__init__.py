"""Confidence intervals, limits and significances when all you have is a simulator.

This package only drives the `waldo` tool that it carries. Keyword arguments that a function does not name are the
tool's options: `level=0.95` is `--level 0.95`, and `derive={"gap": "a-b"}` is `--derive gap=a-b`.
"""

from ._measuring import Measurement, combine, load_measurement, measure
from ._models import Coverage, Model, fit, load_model
from ._parameters import Parameter, measured, nuisance
from ._pyhf import Experiment, from_pyhf
from ._results import Result
from ._sbi import calibrate
from ._simulating import Simulations, simulate
from ._tool import WaldoError, WaldoWarning

__all__ = [
    "Coverage",
    "Experiment",
    "Measurement",
    "Model",
    "Parameter",
    "Result",
    "Simulations",
    "WaldoError",
    "WaldoWarning",
    "calibrate",
    "combine",
    "fit",
    "from_pyhf",
    "load_measurement",
    "load_model",
    "measure",
    "measured",
    "nuisance",
    "simulate",
]
