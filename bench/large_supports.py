"""Thousands of non-zeros, on simulated text and correlated columns.

`lasso` runs against skglm, and `MCPS2RegressorCV` against `LassoCV`.
"""

import time

import numpy as np
import scipy.sparse
import skglm
from common import duration, limited_to, machine, median_times, parser, print_table
from scipy.signal import lfilter
from sklearn.linear_model import LassoCV

import mcps2


def documents(m, n, seed, words=70):
    """Sparse tf-idf rows with Zipf's frequencies, and labels of ±1."""
    rng = np.random.default_rng(seed)
    frequencies = (np.arange(n) + 10.0) ** -1.1
    chosen = rng.choice(n, m * words, p=frequencies / frequencies.sum())
    X = scipy.sparse.csr_matrix((np.ones(m * words), (np.arange(m).repeat(words), chosen)), (m, n))
    X.data = np.log1p(X.data)
    X = X @ scipy.sparse.diags(np.log((1 + m) / (1 + X.getnnz(axis=0))) + 1)
    X = scipy.sparse.diags(np.ravel(X.multiply(X).sum(axis=1)) ** -0.5) @ X
    score = X @ (rng.standard_normal(n) * (rng.random(n) < 0.05))
    return X.tocsc(), np.sign(score - np.median(score) + 0.3 * score.std() * rng.standard_normal(m))


def correlated(m, n, seed, rho=0.6, density=0.2, snr=3):
    """The simulation of benchopt's Lasso benchmark: alike neighbours, many effects, much noise."""
    rng = np.random.default_rng(seed)
    z = rng.standard_normal((m, n))
    z[:, 1:] *= np.sqrt(1 - rho**2)
    X = np.asfortranarray(lfilter([1], [1, -rho], z, axis=1))
    clean, noise = X @ (rng.standard_normal(n) * (rng.random(n) < density)), rng.standard_normal(m)
    return X, clean + noise * np.linalg.norm(clean) / np.linalg.norm(noise) / snr


def duality_gap(X, y, x, lam):
    """Over the objective at zero."""
    r = y - X @ x
    dual = r / max(1, np.abs(X.T @ r).max() / lam)
    return (r @ r + 2 * lam * np.abs(x).sum() - y @ y + (y - dual) @ (y - dual)) / (y @ y)


# The builder, its shape, and λ over the largest useful one with skglm's tolerance over λ. Ours is
# always 1e-8.
CASES = [
    (documents, (10_000, 20_000), [(0.01, 1e-8), (0.003, 1e-8)]),
    (correlated, (2000, 2000), [(0.1, 1e-6), (0.01, 1e-6), (0.001, 1e-4)]),
]


def row(X, y, share, tol, repeats):
    lam = share * np.abs(X.T @ y).max()
    peer = skglm.Lasso(lam / y.size, fit_intercept=False, tol=tol * lam / y.size, max_iter=200)
    contenders = {
        "ours": lambda: mcps2.lasso(X, y, lam, n_threads=1).x,
        "skglm": lambda: peer.fit(X, y).coef_,
    }
    seconds, found = median_times(contenders, repeats)
    gaps = [duality_gap(X, y, x, lam) for x in found.values()]
    if gaps[0] > 1e-8:
        raise AssertionError(f"our solution has a duality gap of {gaps[0]:.0e}")
    return (
        share,
        f"{np.count_nonzero(found['ours']):,}",
        *map(duration, seconds.values()),
        f"{seconds['skglm'] / seconds['ours']:.1f} ×",
        ", ".join(f"{gap:.0e}" for gap in gaps),
    )


def compare(seed, is_quick):
    for build, (m, n), settings in CASES:
        m, n = (m // 10, n // 10) if is_quick else (m, n)
        X, y = build(m, n, seed)
        for share, tol in settings:
            yield f"{build.__name__}, {m:,} × {n:,}", *row(X, y, share, tol, 1 if is_quick else 3)


def cross_validate(m, n, seed):
    """One fit each on two thirds of the documents, with 50 alphas and five folds."""
    X, y = documents(m, n, seed)
    train, test = slice(2 * m // 3), slice(2 * m // 3, m)
    # LassoCV's default of three decades would take several times as long.
    for model in (mcps2.MCPS2RegressorCV(), LassoCV(alphas=50, eps=0.01)):
        start = time.perf_counter()
        model.fit(X[train], y[train])
        seconds = time.perf_counter() - start
        size, score = np.count_nonzero(model.coef_), model.score(X[test], y[test])
        yield f"`{type(model).__name__}`", duration(seconds), size, f"{score:.3f}"


def main():
    options = parser(__doc__)
    options.add_argument("--seed", type=int, default=1)
    arguments = options.parse_args()
    print(machine())
    header = ["problem", "λ/λₘₐₓ", "non-zeros", "`lasso`", "skglm", "speed-up", "duality gaps"]
    with limited_to(1):
        print_table(header, compare(arguments.seed, arguments.quick))
        m, n = (300, 800) if arguments.quick else (3000, 8000)
        header = [f"documents, {2 * m // 3:,} × {n:,}", "time", "features", "test R²"]
        print_table(header, cross_validate(m, n, arguments.seed))


if __name__ == "__main__":
    main()
