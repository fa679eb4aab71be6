"""Sparse recovery by MCPS²: least squares with a concave penalty on a box."""

from mcps2._admm import AdmmHistory, AdmmResult, admm
from mcps2._core import instruction_set
from mcps2._global import solve_global
from mcps2._local import Solver, lasso, solve
from mcps2._mosek import MosekError
from mcps2._result import ConvergenceWarning, Result, Status
from mcps2._sdr import SdrResult, sdr, write_sdr_task

__version__ = "0.1.0"

__all__ = [
    "AdmmHistory",
    "AdmmResult",
    "ConvergenceWarning",
    "MosekError",
    "Result",
    "SdrResult",
    "Solver",
    "Status",
    "admm",
    "instruction_set",
    "lasso",
    "sdr",
    "solve",
    "solve_global",
    "write_sdr_task",
]
