"""Chaotic trajectories and measured input–output records, from a folder that the caller names.

dysts.npz has NAME/x, NAME/dt and NAME/coef for the polynomial systems of W. Gilpin's package dysts:
fifty periods of 100 samples, and the coefficients of the monomials up to degree 4. A record is a
file NAME.npz with u, y, u_test and y_test. docs/equations.md credits the sources.
"""

import math
import zlib
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pysindy

# Per record: the lags of y, the lags of u, the degree, and the measured outputs that start a run.
RECORDS = {
    "silverbox": (4, 4, 3, 50),
    "tanks": (4, 4, 3, 50),
    "emps": (4, 4, 2, 20),
    "drives": (6, 6, 3, 10),
    "generator": (3, 3, 2, 10),
    "buck": (3, 3, 3, 10),
    "dryer": (5, 5, 2, 10),
    "exchanger": (5, 5, 2, 10),
    "ballbeam": (5, 5, 2, 10),
    "actuator": (4, 4, 3, 10),
    "furnace": (5, 5, 2, 10),
}


def monomials(n, degree):
    """The factors of each monomial in n variables, in the order of PySINDy's library."""
    return [c for d in range(degree + 1) for c in combinations_with_replacement(range(n), d)]


def polynomials(x, degree):
    return np.column_stack([x[:, list(c)].prod(axis=1) for c in monomials(x.shape[1], degree)])


def chaos_systems(folder):
    with np.load(Path(folder) / "dysts.npz") as file:
        return sorted({key.split("/")[0] for key in file})


@cache
def weak_form(n):
    """PySINDy's integrals of a signal and of its rate over 200 windows, as matrices for dt = 1."""
    np.random.seed(0)  # noqa: NPY002, since PySINDy draws its windows from the global generator
    grid, identity = np.arange(float(n)), np.eye(n)
    library = pysindy.WeakPDELibrary(pysindy.IdentityLibrary(), spatiotemporal_grid=grid, K=200)
    integrals = library.fit(identity).transform(identity)
    return np.asarray(integrals), np.asarray(library.convert_u_dot_integral(identity))


def chaos(folder, name, noise, weak):
    """The library, the rates and the true coefficients, from five stretches of ten periods.

    `noise` is relative to the states' mean RMS, after Kaptanoglu and others (2023).
    """
    with np.load(Path(folder) / "dysts.npz") as file:
        states, dt, true = (file[f"{name}/{key}"] for key in ("x", "dt", "coef"))
    rng = np.random.default_rng([0, zlib.crc32(name.encode())])
    columns, rates = [], []
    for clean in np.split(states.astype(float), 5):
        level = noise * np.sqrt(np.mean(clean**2, axis=0)).mean()
        x = clean + level * rng.standard_normal(clean.shape)
        if weak:
            integrate, differentiate = weak_form(len(x))
            columns.append(dt * integrate @ polynomials(x, 4))
            rates.append(differentiate @ x)
        else:
            columns.append(polynomials(x, 4))
            rates.append(np.asarray(pysindy.FiniteDifference()(x, float(dt))))
    return np.vstack(columns), np.vstack(rates), true


def record(folder, name, part=""):
    """u and y of the `part` "" or "_test", standardised as the training record, and y's scale."""
    with np.load(Path(folder) / f"{name}.npz") as file:
        u, y, u_part, y_part = (file[k].astype(float) for k in ("u", "y", "u" + part, "y" + part))
    return (u_part - u.mean()) / u.std(), (y_part - y.mean()) / y.std(), y.std()


def narx(folder, name):
    """The monomials of y[k-1], y[k-2], ... and u[k], u[k-1], ..., and the target y[k]."""
    ny, nu, degree, _ = RECORDS[name]
    u, y, _ = record(folder, name)
    k = np.arange(max(ny, nu), len(y))[:, None]
    lagged = np.hstack([y[k - np.arange(1, ny + 1)], u[k - np.arange(nu)]])
    return polynomials(lagged, degree), y[k[:, 0]]


def free_run_error(folder, name, coef):
    """The RMS error on the test record, in its units. It is infinite if the run diverges."""
    ny, nu, degree, start = RECORDS[name]
    u, y, scale = record(folder, name, "_test")
    support, terms = np.flatnonzero(coef), monomials(ny + nu, degree)
    padded = [terms[j] + (ny + nu,) * (degree - len(terms[j])) for j in support]
    factors, weights = np.array(padded, int).reshape(-1, degree), coef[support]
    run, lagged = y.copy(), np.ones(ny + nu + 1)
    for k in range(start, len(y)):
        lagged[:ny], lagged[ny:-1] = run[k - ny : k][::-1], u[k - nu + 1 : k + 1][::-1]
        run[k] = weights @ lagged[factors].prod(axis=1)
        if not abs(run[k]) < 1e3:
            return math.inf
    return scale * np.sqrt(np.mean((run - y)[start:] ** 2))
