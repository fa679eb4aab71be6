"""Identification of all equations: the search for terms and the model of the error, in turns.

The rule for the size needs a *bias*, the size of the systematic error that the model leaves. That
of a numerical derivative is a share of the derivative. A next state has no such error, so its bias
is measured against what the best single term leaves, which is as a rule the last state.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import norm

from mcps2 import _diagnostics
from mcps2._equations import _errors
from mcps2._equations._errors import Samples
from mcps2._equations._terms import ROUNDING, Curve, Regression
from mcps2._input import _design
from mcps2._reduce import _repeats
from mcps2._searches._subsets import Subsets, subsets
from mcps2._types import FloatArray

# The bias of a derivative, relative to it. The model of truncation lowers it by as much as it
# explains, down to the second value. docs/equations.md names the systems that both were tuned on.
_BIAS, _LEAST_BIAS = 0.04, 0.0125
# The bias of a one-sided difference, at some tens of samples a period.
_LARGE_TERM = 0.15
# That of a next state, relative to its change: the tolerance of an integrator.
_BIAS_OF_STEP = 3e-5
# Noise in the states biases the library by up to this share of the noise in the residual.
_BIAS_OF_NOISE = 0.3
# A residual this many times the noise stands clear of it.
_CLEAR_OF_NOISE = 10
# Targets are samples of a column if the two share this part of their values. Bagging leaves 63 %.
_SHARED_VALUES = 1 / 3
# Only columns that hold one of this many values of the targets are compared in full.
_PROBES = 24
# The first search goes up to this size, and the error model is fitted at most this often.
_FIRST_LIMIT, _MOST_ROUNDS = 8, 3


@dataclass(frozen=True)
class Request:
    """The caller's options for one equation."""

    size: int | None
    positive: FloatArray


@dataclass(frozen=True)
class Equation:
    """A choice among `subsets`. The nearest other set of terms scores `margin` times as much."""

    subsets: Subsets
    size: int
    margin: float
    findings: _diagnostics.Findings = _diagnostics.NOTHING


@dataclass(frozen=True)
class _Choice:
    curve: Curve
    bias: float
    given: int | None  # the caller's size
    taps: FloatArray = field(default_factory=lambda: np.ones(1))  # that whitened the rows

    @property
    def size(self) -> int:
        return self.curve.best_size(self.bias) if self.given is None else self.given

    @property
    def coef(self) -> FloatArray:
        return self.curve.subsets.coefs[:, self.size]


def identify(
    samples: Samples, requests: Sequence[Request], n_threads: int | None
) -> list[Equation]:
    """An equation for each column of the targets."""
    A, Y = samples.weighted(samples.library), samples.weighted(samples.targets)
    active = [i for i, y in enumerate(Y.T) if y.any()]
    samples = replace(samples, targets=samples.targets[:, active])
    problems = [
        Regression(A, Y[:, i], requests[i].positive, _count_distinct(A, Y[:, i]), n_threads)
        for i in active
    ]
    found = iter(_equations(samples, problems, [requests[i].size for i in active]))
    return [
        next(found) if y.any() else Equation(subsets(A, y, request.size or 0), 0, math.inf)
        for y, request in zip(Y.T, requests, strict=True)
    ]


def _count_distinct(A: FloatArray, y: FloatArray) -> int:
    """Bagging repeats rows. Neither a copy nor a row of zeros is further evidence."""
    n_zero_rows = int(np.count_nonzero(~A[y == 0].any(axis=1)))
    return _repeats.count_distinct(_design.prepare(A)[0], y) - n_zero_rows


def _equations(
    samples: Samples, problems: list[Regression], sizes: list[int | None]
) -> list[Equation]:
    is_derivative = not all(_is_sampled_from(samples.library, y) for y in samples.targets.T)
    choices, A, Y = _with_error_model(samples, problems, sizes, is_derivative)
    if is_derivative:
        choices = _beyond_first_term(choices)
    return [
        Equation(c.curve.subsets, c.size, _margin(c), _check(A, y, c, is_derivative))
        for c, y in zip(choices, Y.T, strict=True)
    ]


def _is_sampled_from(library: FloatArray, y: FloatArray) -> bool:
    """Whether y takes the values of a column, in any order, as the next state of a system does."""
    values = np.unique(y)
    probes = values[:: math.ceil(values.size / _PROBES)]
    candidates = np.any([(library == probe).any(axis=0) for probe in probes], axis=0)
    return any(
        np.intersect1d(values, others, assume_unique=True).size
        > _SHARED_VALUES * max(values.size, others.size)
        for others in map(np.unique, library.T[candidates])
    )


def _choose(
    problem: Regression, given: int | None, truncation: float | None, limit: int
) -> _Choice:
    """Doubles the `limit` of the sizes while the curve calls for it.

    `truncation` is the bias that a difference formula leaves, or None if y is no derivative.
    """
    most = max(min(problem.A.shape[1], problem.n_distinct // 2), given or 1)
    while True:
        curve = Curve(problem, min(max(limit, given or 0), most))
        scale, least = (curve.norms[1], _BIAS_OF_STEP) if truncation is None else (1, truncation)
        bias = min(max(_BIAS_OF_NOISE * curve.noise, least * scale), _BIAS * scale)
        if curve.limit == most or not curve.is_too_short(bias):
            return _Choice(curve, bias, given)
        limit = 2 * curve.limit


def _whitening_filter(curve: Curve, A: FloatArray, y: FloatArray) -> FloatArray:
    if curve.noise <= ROUNDING:
        return np.ones(1)
    return _errors.whitening_filter(y - A @ curve.subsets.coefs[:, curve.n_significant])


def _truncation(
    samples: Samples, choices: list[_Choice], filters: list[FloatArray]
) -> _errors.Truncation | None:
    """Estimated from the chosen terms. False ones may hide part of it, so also from large ones."""

    def estimate(sizes: list[int]) -> _errors.Truncation | None:
        fits = []
        for choice, size, taps in zip(choices, sizes, filters, strict=True):
            coefs = choice.curve.subsets.coefs
            others = np.flatnonzero(coefs.any(axis=1) & (coefs[:, size] == 0))
            fits.append(_errors.Fit(coefs[:, size], others, taps))
        return _errors.estimate_truncation(samples, fits)

    chosen = [choice.size for choice in choices]
    large = [choice.curve.best_size(_LARGE_TERM) for choice in choices]
    first = estimate(chosen)
    second = estimate(large) if first and large != chosen else None
    return second if first and second and second.unexplained < first.unexplained else first


def _with_error_model(
    samples: Samples, problems: list[Regression], sizes: list[int | None], is_derivative: bool
) -> tuple[list[_Choice], FloatArray, FloatArray]:
    """The choices, and the weighted library and targets that they fit, before whitening."""
    bias = _BIAS if is_derivative else None
    choices = [_choose(p, s, bias, _FIRST_LIMIT) for p, s in zip(problems, sizes, strict=True)]
    A, Y = samples.weighted(samples.library), samples.weighted(samples.targets)
    for _ in range(_MOST_ROUNDS):
        supports = [choice.coef != 0 for choice in choices]
        filters = [_whitening_filter(c.curve, A, y) for c, y in zip(choices, Y.T, strict=True)]
        truncation = _truncation(samples, choices, filters) if is_derivative else None
        if truncation is not None:
            A, Y = samples.averaged(truncation.weights)
            bias = max(_BIAS * truncation.unexplained, _LEAST_BIAS)
        for i, (taps, problem) in enumerate(zip(filters, problems, strict=True)):
            B, y = (_errors.filtered(part, taps) for part in (A, Y[:, i]))
            if (truncation is not None or taps.size > 1) and y.any():
                n_distinct = math.ceil(problem.n_distinct * len(y) / len(problem.y))
                better = replace(problem, A=B, y=y, n_distinct=n_distinct)
                choice = _choose(better, sizes[i], bias, choices[i].curve.limit)
                choices[i] = replace(choice, taps=taps)
        if np.array_equal(supports, [choice.coef != 0 for choice in choices]):
            break
    return choices, A, Y


def _leaves_white_noise(choice: _Choice) -> bool:
    """Whether the significant terms leave no trace of a systematic error."""
    curve, size = choice.curve, choice.curve.n_significant
    A, y = curve.problem.A, curve.problem.y
    if choice.taps.size > 1 or size == curve.limit < A.shape[1]:
        return False
    residual = y - A @ curve.subsets.coefs[:, size]
    return curve.noise <= ROUNDING or not any(_diagnostics.check_residual(y, residual, size))


def _beyond_first_term(choices: list[_Choice]) -> list[_Choice]:
    """The choices with biases relative to what the best single term leaves, if that is safe.

    It is if they then keep just the significant terms, and leave white noise. But one faint term
    alone may be the first of the series that the error of a derivative is.
    """
    left = max(choice.curve.norms[1] for choice in choices)
    lower = [
        replace(c, bias=min(c.bias, _BIAS * max(left, _CLEAR_OF_NOISE * c.curve.noise)))
        for c in choices
    ]
    n_faint = sum(new.size - old.size for new, old in zip(lower, choices, strict=True))
    is_exact = all(c.curve.noise <= ROUNDING for c in choices)
    is_safe = (n_faint > 1 or is_exact) and all(
        c.curve.best_size(c.bias) == c.curve.n_significant and _leaves_white_noise(c) for c in lower
    )
    return lower if is_safe else choices


def _margin(choice: _Choice) -> float:
    """At most 1 if nothing is explained, or if terms too faint for the rule explain the rest."""
    curve, size = choice.curve, choice.size
    margin = curve.margin(size, choice.bias)
    is_short = curve.norms[size] > _CLEAR_OF_NOISE * curve.noise and _leaves_white_noise(choice)
    return min(margin, 1.0) if size == 0 or is_short else margin


def _check(
    A: FloatArray, y: FloatArray, choice: _Choice, is_derivative: bool
) -> _diagnostics.Findings:
    """Tests a residual that is too large for a bias, and stays so where differenced noise cancels.

    Such noise is correlated too, but only a missing term adds power at low frequencies.
    """
    residual = y - A @ choice.coef
    change = y if is_derivative else y - A @ choice.curve.subsets.coefs[:, 1]
    slow_residual, slow_change = map(_errors.low_passed, (residual, change))
    if norm(residual) <= _BIAS * norm(change) or norm(slow_residual) <= _BIAS * norm(slow_change):
        return _diagnostics.NOTHING
    found = _diagnostics.check_residual(y, residual, choice.size)
    is_slow = found.autocorrelation > 0 and norm(slow_residual) > norm(residual)
    return _diagnostics.Findings(found.autocorrelation if is_slow else 0, found.kurtosis)
