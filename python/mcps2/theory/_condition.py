"""`Condition`: whether an inequality holds, in three-valued logic, with its margin."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mcps2._pickling import public
from mcps2._types import ArrayLike, FloatArray

_WORDS = {True: "holds", False: "fails", None: "not decided"}


@public
@dataclass(frozen=True, repr=False)
class Condition:
    """Whether an inequality holds, and by how much. Print it to see its parts.

    In an ``if`` it stands for `holds`, and raises `ValueError` if that is not decided.

    Attributes
    ----------
    statement : str
        The inequality, or what a guarantee promises.
    holds : bool or None
        None means not decided: neither it nor its opposite was proved.
    margin : float
        The side that should be larger minus the other; 0 if they differ only by rounding. Where
        it is known only between bounds, the lower one. For a guarantee, the least of its parts'.
    margin_upper : float
        The upper bound on the margin. It equals `margin` wherever that is known.
    parts : dict of str to Condition
        The hypotheses of a guarantee, all of which it needs.

    See Also
    --------
    report : All the conditions on one problem.
    """

    statement: str
    holds: bool | None
    margin: float
    margin_upper: float
    parts: dict[str, Condition] = field(default_factory=dict, hash=False)

    def __bool__(self) -> bool:
        if self.holds is None:
            raise ValueError(f"{self.statement!r} is not decided; test `.holds is True` instead")
        return self.holds

    def _margin(self) -> str:
        low, high = f"{self.margin:.3g}", f"{self.margin_upper:.3g}"
        return low if low == high else f"{low} to {high}"

    def __repr__(self) -> str:
        return f"Condition({self.statement!r}, holds={self.holds}, margin={self._margin()})"

    def __str__(self) -> str:
        head = f"{self.statement}: {_WORDS[self.holds]}"
        if not self.parts:
            return f"{head}, margin {self._margin()}"
        lines = [
            f"  {name:<16}{_WORDS[part.holds]:<12}{part._margin():>20}   {part.statement}"
            for name, part in self.parts.items()
        ]
        return "\n".join([head, *lines])


def snapped(margin: ArrayLike, error: ArrayLike) -> FloatArray:
    """The margin, or 0 where it is within its rounding error."""
    value = np.asarray(margin, dtype=np.float64)
    return np.where(np.abs(value) <= np.asarray(error), 0.0, value)


def inequality(
    statement: str, margin: float | FloatArray, upper: float | None = None, *, strict: bool = True
) -> Condition:
    """The condition that a margin is positive. With `upper` it is known only between bounds."""
    low = float(margin) + 0.0  # not −0
    high = low if upper is None else float(upper)
    proved, possible = (low > 0, high > 0) if strict else (low >= 0, high >= 0)
    return Condition(statement, proved if proved == possible else None, low, high)


def all_of(statement: str, parts: dict[str, Condition]) -> Condition:
    """Holds if every part does, fails if one does, and is otherwise not decided."""
    truths = {part.holds for part in parts.values()}
    holds = False if False in truths else None if None in truths else True
    low = min(part.margin for part in parts.values())
    high = min(part.margin_upper for part in parts.values())
    return Condition(statement, holds, low, high, parts)
