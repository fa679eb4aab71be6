"""Seeded random problems."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcps2._input import _checks
from mcps2._pickling import public
from mcps2._types import FloatArray, IndexArray

_MATRICES = ("gaussian", "bernoulli", "dct", "correlated")
_SIGNALS = ("uniform", "binary", "log-uniform")
_BLOCK = 1 << 18  # entries of A in any one temporary array
_DEFAULT_CORRELATION = 0.9
_LARGEST_SNR = 1000  # in dB; the noise then stays within 1e±50 of the signal


@public
@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Measurements ``y = A @ x + noise`` of a known sparse signal.

    Attributes
    ----------
    A : ndarray of shape (m, n)
        In column-major order. Its columns have squared norm 1 on average.
    y, noise : ndarray of shape (m,)
    x : ndarray of shape (n,)
    support : ndarray of int
        The sorted indices of the non-zeros of `x`.

    See Also
    --------
    make_problem : Returns it.
    """

    A: FloatArray
    y: FloatArray
    x: FloatArray
    support: IndexArray
    noise: FloatArray

    def __repr__(self) -> str:
        m, n = self.A.shape
        return f"Problem(m={m}, n={n}, k={self.support.size})"


def _whole_seed(name: str, value: Any) -> int:
    """A non-negative integer of any size."""
    _checks.integer(name, value, 0)
    return operator.index(value)


def _streams(seed: Any) -> list[np.random.Generator]:
    """One each for the matrix, the signal and the noise, so that no part changes another."""
    parts = list(seed) if isinstance(seed, (tuple, list)) or np.ndim(seed) == 1 else [seed]
    if not parts:
        raise ValueError("seed is empty; give an integer or a sequence of integers")
    # NumPy pads with zeros and splits long integers, so (1, 0) would repeat 1. Text does not.
    entropy = list(",".join(str(_whole_seed("seed", part)) for part in parts).encode())
    children = np.random.SeedSequence(entropy).spawn(3)
    return [np.random.Generator(np.random.PCG64(child)) for child in children]


def _correlation(value: Any, matrix: str) -> float | None:
    if matrix != "correlated":
        if value is not None:
            raise ValueError(f"correlation needs matrix='correlated', but matrix is {matrix!r}")
        return None
    result = _DEFAULT_CORRELATION if value is None else _checks.number("correlation", value)
    if not -1 < result < 1:
        raise ValueError(f"correlation must lie strictly between -1 and 1, but is {result}")
    return result


def checked_options(
    m: Any, n: Any, k: Any, matrix: Any, correlation: Any, signal: Any, d: Any, noise: Any, snr: Any
) -> tuple[int, int, int, str, float | None, str, float, float, float | None]:
    """The options of `make_problem`, as plain numbers and strings."""
    m, n, k = _checks.integer("m", m, 1), _checks.integer("n", n, 1), _checks.integer("k", k, 0)
    if k > n:
        raise ValueError(f"k is {k}, but there are only n = {n} entries")
    if _checks.choice("matrix", matrix, _MATRICES) == "dct" and m > n:
        raise ValueError(f"m is {m}, but a DCT of n = {n} points has only {n} rows")
    correlation = _correlation(correlation, matrix)
    _checks.choice("signal", signal, _SIGNALS)
    d, noise = _checks.scale("d", d), _checks.scale("noise", noise, also=0)
    if snr is not None:
        snr = _checks.number("snr", snr)
        if noise:
            raise ValueError("give noise (bounded) or snr (Gaussian), not both")
        if not abs(snr) <= _LARGEST_SNR:
            raise ValueError(f"snr must lie within ±{_LARGEST_SNR} dB, but is {snr}")
    return m, n, k, str(matrix), correlation, str(signal), d, noise, snr


def _matrix(rng: np.random.Generator, m: int, n: int, kind: str, correlation: float) -> FloatArray:
    columns = np.empty((n, m))
    rows = np.sort(rng.choice(n, m, replace=False)) if kind == "dct" else np.empty(0, int)
    step = max(_BLOCK // m, 1)
    for first in range(0, n, step):
        block = columns[first : first + step]
        if kind == "dct":
            # √n times the orthonormal DCT-II. The phase is reduced while it is an exact integer.
            phase = np.outer(2 * np.arange(first, first + len(block)) + 1, rows) % (4 * n)
            block[:] = np.cos(phase * (np.pi / (2 * n))) * np.where(rows == 0, 1, math.sqrt(2))
        elif kind == "bernoulli":
            block[:] = np.where(rng.random(block.shape) < 0.5, -1.0, 1.0)
        else:
            rng.standard_normal(out=block)
        block /= math.sqrt(m)
    if correlation:
        columns[1:] *= math.sqrt(1 - correlation**2)
        for j in range(1, n):
            columns[j] += correlation * columns[j - 1]
    return columns.T


def _signal(rng: np.random.Generator, n: int, k: int, kind: str, d: float) -> FloatArray:
    support = rng.choice(n, k, replace=False)
    signs = np.where(rng.random(k) < 0.5, -d, d)
    draws = rng.random(k)
    magnitudes = {"uniform": 1 - draws / 2, "binary": np.ones(k), "log-uniform": 100.0**-draws}
    x = np.zeros(n)
    x[support] = signs * magnitudes[kind]
    return x


def _noise(
    rng: np.random.Generator, clean: FloatArray, bound: float, snr: float | None
) -> FloatArray:
    if snr is None:
        if bound == 0:
            return np.zeros(clean.size)
        draws = rng.uniform(-1, 1, clean.size)
        return draws / float(np.abs(draws).max()) * bound
    if not clean.any():
        raise ValueError("snr is undefined because A @ x is zero; set the level with noise instead")
    draws = rng.standard_normal(clean.size)
    return draws * (math.sqrt(np.sum(clean**2) / np.sum(draws**2)) * math.pow(10, -snr / 20))


def make_problem(
    m: int,
    n: int = 100,
    k: int = 5,
    *,
    seed: int | Sequence[int],
    matrix: str = "gaussian",
    correlation: float | None = None,
    signal: str = "uniform",
    d: float = 1.0,
    noise: float = 0.0,
    snr: float | None = None,
) -> Problem:
    """Draw a sparse recovery problem. The defaults give the paper's, without noise.

    Parameters
    ----------
    m, n, k : int
        The numbers of measurements, unknowns and non-zeros. `k` may be 0.
    seed : int or sequence of int
        The matrix, the signal and the noise each have their own stream, so that changing the
        options of one leaves the draws of the others alone.
    matrix : {"gaussian", "bernoulli", "dct", "correlated"}
        Independent N(0, 1/m) entries; independent ±1/√m entries; m random rows of the orthonormal
        DCT-II, times √(n/m); or Gaussian with columns i and j correlated at
        ``correlation ** |i − j|``.
    correlation : float, optional
        For ``matrix="correlated"``; 0.9 by default.
    signal : {"uniform", "binary", "log-uniform"}
        Magnitudes uniform on [d/2, d]; all d; or log-uniform on [d/100, d]. The support and the
        signs are random.
    d : float
        The bound on the entries.
    noise : float
        Uniform noise, scaled so that its largest magnitude is exactly this.
    snr : float, optional
        Gaussian noise instead, scaled so that ``20·log₁₀(‖Ax‖/‖noise‖)`` is exactly this.

    Returns
    -------
    Problem

    See Also
    --------
    run_study : Runs solvers on many such problems.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import experiments
    >>> experiments.make_problem(30, seed=0, noise=1e-3)
    Problem(m=30, n=100, k=5)
    """
    m, n, k, matrix, correlation, signal, d, noise, snr = checked_options(
        m, n, k, matrix, correlation, signal, d, noise, snr
    )
    for_matrix, for_signal, for_noise = _streams(seed)
    A = _matrix(for_matrix, m, n, matrix, correlation or 0.0)
    x = _signal(for_signal, n, k, signal, d)
    support = np.flatnonzero(x)
    clean = np.zeros(m)
    for j in support:  # not BLAS, whose rounding depends on the processor and the thread count
        clean += x[j] * A[:, j]
    eta = _noise(for_noise, clean, noise, snr)
    return Problem(A, clean + eta, x, support, eta)
