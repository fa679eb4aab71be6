"""The checked options that `recover`, `reconstruct` and `subsets` share."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mcps2._diagnostics import Findings
from mcps2._input import _blocks, _checks
from mcps2._input._checks import PerColumn
from mcps2._input._labels import Columns
from mcps2._types import ArrayLike

# These stand in the order of the core's NoiseKind.
NOISES = ("white", "correlated", "outliers")
_MOST_EFFORT = 1e6  # keeps the core's counts of runs and sweeps within its integers
_N_SEEDS = 2**64  # the core's seed is an unsigned 64-bit integer


class Prior(NamedTuple):
    """What the caller knows of x: its groups, bounds, prior weights and signs."""

    groups: _blocks.Groups | None
    d: PerColumn
    weights: PerColumn
    positive: PerColumn

    def n_forced(self, n: int) -> int:
        """How many of the n columns have weight 0, and so are in every support."""
        if isinstance(self.weights, float):
            return n if self.weights == 0 else 0
        return int(np.count_nonzero(self.weights == 0))


def prior(
    columns: Columns,
    d: ArrayLike | None,
    weights: ArrayLike | None,
    positive: Any,
    groups: ArrayLike | None,
) -> Prior:
    """The prior for these columns. A missing d is infinite."""
    grouped, d, weights, positive = _blocks.by_column(columns, groups, d, weights, positive)
    n = columns.n
    return Prior(
        grouped,
        _checks.per_column("d", math.inf if d is None else d, n, also=math.inf),
        _checks.weights(weights, n),
        _checks.positive(positive, n),
    )


class Noise(NamedTuple):
    """The model of the noise, which is one of `NOISES`, and its level if that is known."""

    kind: str
    std: float | None

    def findings(self, found: tuple[Any, ...] | None, estimate: float) -> Findings:
        """What the core has found, and is worth a warning."""
        findings = Findings.of(found)
        if findings.contradicts_noise and not (self.std is not None and estimate > self.std):
            findings = findings._replace(contradicts_noise=False)  # less noise does no harm
        if findings.contradicts_box and (self.std is None or findings.contradicts_noise):
            findings = findings._replace(excess_noise=0)  # the estimated level ignores the box
        return findings


def noise(kind: str = "white", std: float | None = None) -> Noise:
    """The arguments `noise` and `noise_std`."""
    level = None if std is None else _checks.scale("noise_std", std, also=0)
    return Noise(_checks.choice("noise", kind, NOISES), level)


class Settings(NamedTuple):
    """How a search runs: its budget, its seed and its threads, and whether it shows a bar."""

    effort: float
    seed: int
    max_runs: int
    time_limit: float
    n_threads: int
    progress: bool


def settings(
    *,
    effort: float = 1.0,
    seed: int = 0,
    max_iter: int | None = None,
    time_limit: float | None = None,
    n_threads: int | None = None,
    progress: bool = False,
) -> Settings:
    """The arguments of these names."""
    factor = _checks.number("effort", effort)
    if not 0 < factor <= _MOST_EFFORT:
        raise ValueError(f"effort must be positive and at most {_MOST_EFFORT:g}, but is {factor}")
    _checks.integer("seed", seed, 0)
    return Settings(
        factor,
        int(seed) % _N_SEEDS,
        _checks.optional_limit("max_iter", max_iter),
        _checks.time_limit(time_limit),
        _checks.n_threads(n_threads),
        _checks.flag("progress", progress),
    )


def size(k: int, m: int, n: int, grouped: _blocks.Groups | None = None) -> int:
    """The argument `k`, which may exceed neither the rows nor the columns or their groups."""
    checked = _checks.integer("k", k, 0)
    blocks = (n, "columns") if grouped is None else (grouped.labels.size, "groups")
    for limit, counted in (blocks, (m, "rows")):
        if checked > limit:
            raise ValueError(f"k is {k}, but A has only {limit} {counted}")
    return checked
