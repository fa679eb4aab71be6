"""Loads the fastest build of the C++ core that this processor runs. `_core.pyi` has its types."""

import os
from importlib import import_module
from importlib.util import find_spec

from mcps2 import _cpu

runnable = [
    level
    for level, supported in (("v3", _cpu.v3), ("baseline", True))
    if supported and find_spec(f"mcps2._core_{level}")
]
if not runnable:
    raise ImportError("this installation of mcps2 has no build that this processor can run")
_level = os.environ.get("MCPS2_INSTRUCTION_SET") or runnable[0]
if _level not in runnable:
    raise ImportError(f"MCPS2_INSTRUCTION_SET is {_level!r}, but this machine runs {runnable}")

_build = import_module(f"mcps2._core_{_level}")
globals().update({name: item for name, item in vars(_build).items() if not name.startswith("_")})


def instruction_set() -> str:
    """The build in use: ``"v3"`` (x86-64 with AVX2 and FMA) or ``"baseline"``.

    Notes
    -----
    Set ``MCPS2_INSTRUCTION_SET`` before the import to choose. The builds round differently, so on a
    hard problem they may reach different local minima.
    """
    return _level
