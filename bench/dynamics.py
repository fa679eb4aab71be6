"""Equations to identify: a library, numerical derivatives and the true coefficients."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysindy
from scipy.integrate import solve_ivp
from scipy.io import loadmat

# The rates as a function of the state, the first state, and the duration.
System = tuple[Callable[[np.ndarray], Sequence[float]], Sequence[float], float]


class Problem(NamedTuple):
    library: np.ndarray
    rates: np.ndarray  # a column per equation
    true: np.ndarray  # a row per equation


class Field(NamedTuple):
    u: np.ndarray  # a column per time
    grid: np.ndarray
    t: np.ndarray
    order: int  # of the library's highest derivative
    true: dict[str, float]


# SINDyOptimizer's rule was tuned on these, and on the two data sets of `pde`.
TUNED: dict[str, System] = {
    "Lorenz": (
        lambda s: [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]],
        [-8, 8, 27],
        10,
    ),
    "Van der Pol": (lambda s: [s[1], 2 * (1 - s[0] ** 2) * s[1] - s[0]], [2, 0], 20),
    "Lotka–Volterra": (
        lambda s: [s[0] - 0.1 * s[0] * s[1], -1.5 * s[1] + 0.075 * s[0] * s[1]],
        [10, 5],
        20,
    ),
}

# These, and FIELDS, had no part in the tuning.
HELD_OUT: dict[str, System] = {
    "Rössler": (
        lambda s: [-s[1] - s[2], s[0] + 0.2 * s[1], 0.2 + s[2] * (s[0] - 5.7)],
        [1, -6, 0],
        50,
    ),
    "Chen": (
        lambda s: [35 * (s[1] - s[0]), -7 * s[0] - s[0] * s[2] + 28 * s[1], s[0] * s[1] - 3 * s[2]],
        [-10, 0, 37],
        10,
    ),
    "Duffing": (lambda s: [s[1], -0.2 * s[1] + s[0] - s[0] ** 3], [2, 0], 30),
    "cubic oscillator": (
        lambda s: [-0.1 * s[0] ** 3 + 2 * s[1] ** 3, -2 * s[0] ** 3 - 0.1 * s[1] ** 3],
        [2, 0],
        25,
    ),
    "weak damping": (lambda s: [s[1], -s[0] - 0.01 * s[1]], [1, 0], 50),
    "Hopf": (
        lambda s: [0.25 * s[0] - s[1] - s[0] * (s @ s), s[0] + 0.25 * s[1] - s[1] * (s @ s)],
        [2, 0],
        20,
    ),
    "Brusselator": (
        lambda s: [1 - 4 * s[0] + s[0] ** 2 * s[1], 3 * s[0] - s[0] ** 2 * s[1]],
        [1, 1],
        30,
    ),
    "FitzHugh–Nagumo": (
        lambda s: [s[0] - s[0] ** 3 / 3 - s[1] + 0.5, 0.08 * (s[0] + 0.7 - 0.8 * s[1])],
        [-1, 1],
        100,
    ),
    "epidemic": (lambda s: [-2 * s[0] * s[1], 2 * s[0] * s[1] - 0.5 * s[1]], [0.99, 0.01], 20),
    "Lorenz 96": (
        lambda s: (np.roll(s, -1) - np.roll(s, 2)) * np.roll(s, 1) - s + 8,
        [1, 8, 3, -2, 5],
        20,
    ),
    "Sel'kov": (
        lambda s: [0.08 * s[1] - s[0] + s[0] ** 2 * s[1], 0.6 - 0.08 * s[1] - s[0] ** 2 * s[1]],
        [1, 3],
        40,
    ),
    "Halvorsen": (
        lambda s: -1.4 * s - 4 * np.roll(s, -1) - 4 * np.roll(s, 1) - np.roll(s, -1) ** 2,
        [-5, 0, 0],
        20,
    ),
    "Lorenz 84": (
        lambda s: [
            2 - 0.25 * s[0] - s[1] ** 2 - s[2] ** 2,
            1 - s[1] + s[0] * (s[1] - 4 * s[2]),
            s[0] * (4 * s[1] + s[2]) - s[2],
        ],
        [1, 1, 1],
        40,
    ),
    "faint damping": (lambda s: [s[1], -s[0] - s[0] ** 3 - 0.002 * s[1]], [1, 0], 50),
}

# Periodic fields: the true terms as PySINDy names them, the domain's length, and the duration.
FIELDS: dict[str, tuple[dict[str, float], float, float]] = {
    "advection and diffusion": ({"x0_1": -1, "x0_11": 0.05}, 10, 5),
    "Fisher": ({"x0": 1, "x0^2": -1, "x0_11": 0.1}, 20, 5),
    "Kuramoto–Sivashinsky": ({"x0x0_1": -1, "x0_11": -1, "x0_1111": -1}, 40, 50),
}


def equations(system: System, dt: float, degree: int, noise: float = 0.0, seed: int = 0) -> Problem:
    """A polynomial library and PySINDy's finite differences, smoothed if the states are noisy."""
    rates, start, end = system
    t, rng = np.arange(0, end, dt), np.random.default_rng(seed)
    X = solve_ivp(
        lambda _, s: rates(s), (0, end), start, t_eval=t, rtol=1e-12, atol=1e-12, method="LSODA"
    ).y.T
    library = pysindy.PolynomialLibrary(degree).fit(X)
    anywhere = rng.uniform(-1, 1, (500, X.shape[1]))
    true = np.linalg.lstsq(library.transform(anywhere), [rates(s) for s in anywhere], rcond=None)[0]
    X = X + noise * X.std(0) * rng.standard_normal(X.shape)
    differentiate = pysindy.SmoothedFiniteDifference() if noise else pysindy.FiniteDifference()
    return Problem(
        np.asarray(library.transform(X)), np.asarray(differentiate(X, t)), true.T.round(8)
    )


def field_equation(field: Field, weak: bool) -> Problem:
    """Products of 1, u and u² with the derivatives of u, at each point or in weak form."""
    u, grid, t, order, true = field
    terms = {
        "function_library": pysindy.PolynomialLibrary(2, include_bias=False),
        "derivative_order": order,
        "include_bias": True,
    }
    if weak:
        np.random.seed(0)  # noqa: NPY002, since PySINDy draws its domains from the global generator
        mesh = np.stack(np.meshgrid(grid, t, indexing="ij"), axis=-1)
        library = pysindy.WeakPDELibrary(spatiotemporal_grid=mesh, **terms)
        y = library.convert_u_dot_integral(u[:, :, None])
    else:
        library = pysindy.PDELibrary(spatial_grid=grid, **terms)
        y = np.gradient(u, t[1] - t[0], axis=1, edge_order=2)
    A = np.asarray(library.fit_transform([u[:, :, None]])[0]).reshape(y.size, -1)
    coefs = [true.get(term, 0.0) for term in library.get_feature_names()]
    return Problem(A, np.asarray(y).reshape(-1, 1), np.array([coefs]))


def pde(name: str, folder: Path) -> Field:
    """Burgers or KdV, from PySINDy's example data, after Rudy, Brunton, Proctor and Kutz (2017)."""
    data = loadmat(folder / f"{name.lower()}.mat")
    true = {"Burgers": {"x0_11": 0.1, "x0x0_1": -1}, "KdV": {"x0_111": -1, "x0x0_1": -6}}[name]
    return Field(data["usol"].real, data["x"].ravel(), data["t"].ravel(), 3, true)


def simulated_field(name: str, points: int = 256, times: int = 250) -> Field:
    """One of FIELDS, from two bumps, with spectral derivatives."""
    true, length, end = FIELDS[name]
    grid, t = np.arange(points) * length / points, np.linspace(0, end, times)
    wave = 2j * np.pi * np.fft.rfftfreq(points, length / points)

    def rates(_: float, u: np.ndarray) -> np.ndarray:
        spectrum = np.fft.rfft(u)
        terms = {f"x0_{'1' * order}": np.fft.irfft(wave**order * spectrum) for order in (1, 2, 4)}
        terms |= {"x0": u, "x0^2": u**2, "x0x0_1": u * terms["x0_1"]}
        return sum(factor * terms[term] for term, factor in true.items())

    phase = 2 * np.pi * grid / length
    start = 0.8 * np.exp(8 * (np.cos(phase - 2) - 1)) + 0.3 * np.exp(15 * (np.cos(phase - 4) - 1))
    u = solve_ivp(rates, (0, end), start, t_eval=t, rtol=1e-8, atol=1e-10, method="BDF").y
    return Field(u, grid, t, 4, true)
