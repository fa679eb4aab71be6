"""Sparse recovery by MCPS²: least squares with a concave penalty on a box."""

import importlib as _importlib
import typing as _typing

from mcps2 import _pickling
from mcps2._core import instruction_set
from mcps2._diagnostics import BoundWarning, FitWarning, NoiseWarning
from mcps2._pickling import _restore as _restore
from mcps2._result import ConvergenceWarning, Result, Status
from mcps2._searches._recover import RecoveryResult, recover
from mcps2._solvers._local import lasso, solve
from mcps2._solvers._solver import Solver

__version__ = "0.3.0"

__all__ = [
    "AdmmHistory",
    "AdmmResult",
    "BoundWarning",
    "ConvergenceWarning",
    "FitWarning",
    "MCPS2Regressor",
    "MCPS2RegressorCV",
    "MosekError",
    "NoiseWarning",
    "Path",
    "Reconstruction",
    "RecoveryResult",
    "Result",
    "SINDyOptimizer",
    "SdrResult",
    "Solver",
    "Status",
    "Subsets",
    "admm",
    "experiments",
    "instruction_set",
    "lasso",
    "path",
    "reconstruct",
    "recover",
    "sdr",
    "solve",
    "solve_global",
    "subsets",
    "theory",
    "write_sdr_task",
]

# These load on first use, which keeps `import mcps2` quick.
_HOMES = {
    "_solvers._admm": ("AdmmHistory", "AdmmResult", "admm"),
    "_regressors._estimator": ("MCPS2Regressor",),
    "_regressors._estimator_cv": ("MCPS2RegressorCV",),
    "_solvers._global": ("solve_global",),
    "_solvers._mosek": ("MosekError",),
    "_solvers._path": ("Path", "path"),
    "_searches._reconstruct": ("Reconstruction", "reconstruct"),
    "_solvers._sdr": ("SdrResult", "sdr", "write_sdr_task"),
    "_equations._sindy": ("SINDyOptimizer",),
    "_searches._subsets": ("Subsets", "subsets"),
}

_pickling.alias_former_modules(
    __name__,
    "_admm",
    "_estimators",
    "_global",
    "_local",
    "_mosek",
    "_path",
    "_reconstruct",
    "_recover",
    "_sdr",
    "_sindy",
    "_solver",
    "_subsets",
)

if _typing.TYPE_CHECKING:
    from mcps2 import experiments, theory
    from mcps2._equations._sindy import SINDyOptimizer
    from mcps2._regressors._estimator import MCPS2Regressor
    from mcps2._regressors._estimator_cv import MCPS2RegressorCV
    from mcps2._searches._reconstruct import Reconstruction, reconstruct
    from mcps2._searches._subsets import Subsets, subsets
    from mcps2._solvers._admm import AdmmHistory, AdmmResult, admm
    from mcps2._solvers._global import solve_global
    from mcps2._solvers._mosek import MosekError
    from mcps2._solvers._path import Path, path
    from mcps2._solvers._sdr import SdrResult, sdr, write_sdr_task
else:

    def __getattr__(name: str) -> object:
        if name in ("experiments", "theory"):
            return _importlib.import_module(f"mcps2.{name}")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"mcps2.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'mcps2' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
