"""A trial: one solver on one problem, judged at one threshold. It is one row of a saved study."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

Trial: TypeAlias = dict[str, Any]
Key: TypeAlias = tuple[Any, ...]

OPTIONS = ("m", "n", "k", "matrix", "correlation", "signal", "d", "noise", "snr")
SETTINGS = ("solver", *OPTIONS, "threshold")  # trials that share these are averaged
IDENTITY = (*SETTINGS, "seed", "run")
OUTCOMES = ("false_positives", "false_negatives", "error", "stopped", "seconds")
COLUMNS = (*IDENTITY, *OUTCOMES)


def key(trial: Trial, columns: Iterable[str] = IDENTITY) -> Key:
    """The values in those columns, to the six digits that a spreadsheet keeps."""
    values = (trial[name] for name in columns)
    return tuple(float(f"{value:.6g}") if isinstance(value, float) else value for value in values)


def describe(trial: Trial, columns: Iterable[str]) -> str:
    """The values in those columns, for a message."""
    return ", ".join(f"{name}={trial[name]!r}" for name in columns if trial[name] is not None)
