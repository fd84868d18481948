"""Runs, compares and fits agent-based models. docs/python.md is the manual."""

from ._calibration import calibrate
from ._fit import Fit
from ._inputs import Raster
from ._model import Model, Parameter
from ._native import VERSION as __version__
from ._results import Result, SweepResult
from ._sensitivity import sensitivity
from ._simulation import Simulation, resume
from .errors import Error, InputError, ModelError, ModelWarning, ResourceError, RunError

__all__ = [
    "Error",
    "Fit",
    "InputError",
    "Model",
    "ModelError",
    "ModelWarning",
    "Parameter",
    "Raster",
    "ResourceError",
    "Result",
    "RunError",
    "Simulation",
    "SweepResult",
    "__version__",
    "calibrate",
    "resume",
    "sensitivity",
]
