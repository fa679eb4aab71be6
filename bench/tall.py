"""Cross-validation on tall data: MCPS2RegressorCV against LassoCV, with as many values and folds.

Each gets one thread, and then two: LassoCV's go to its BLAS or to its folds, whichever is faster.
Quality is the excess of the squared error on new samples over that of the true coefficients.
"""

import warnings
from functools import partial

import numpy as np
from common import duration, limited_to, machine, median_times, parser, print_table
from sklearn.linear_model import LassoCV

import mcps2

ALPHAS, FOLDS, NONZEROS = 50, 5, 10
# The most by which our error on new samples may exceed LassoCV's for the times to be compared.
MOST_EXCESS = 1e-3


def independent(rng, m, n):
    return rng.standard_normal((m, n))


def correlated(rng, m, n):
    """Neighbours have a correlation of 0.9, and the means reach a million."""
    X = rng.standard_normal((m, n))
    for j in range(1, n):
        X[:, j] = 0.9 * X[:, j - 1] + np.sqrt(1 - 0.9**2) * X[:, j]
    return X + np.logspace(0, 6, n)


def one_hot(rng, m, n):
    """Factors of ten levels, each of which sums to the constant."""
    return np.hstack([np.eye(10)[rng.integers(10, size=m)] for _ in range(n // 10)])


def fit(model, X, y, threads):
    with limited_to(threads), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Objective did not converge")
        return model.fit(X, y)


def compare(family, m, n, repeats):
    rng = np.random.default_rng(0)
    coef = np.zeros(n)
    coef[rng.choice(n, NONZEROS, replace=False)] = rng.uniform(0.5, 2, NONZEROS)
    X, new = family(rng, m, n), family(rng, 20_000, n)
    y = X @ coef + rng.standard_normal(m)
    ours, lasso = (
        partial(cls, alphas=ALPHAS, cv=FOLDS) for cls in (mcps2.MCPS2RegressorCV, LassoCV)
    )
    for threads in (1, 2):
        contenders = {
            "ours": partial(fit, ours(), X, y, threads),
            "blas": partial(fit, lasso(), X, y, threads),
        }
        if threads > 1:
            contenders["folds"] = partial(fit, lasso(n_jobs=threads), X, y, 1)
        times, models = median_times(contenders, repeats)
        own, peer = times.pop("ours"), min(times.values())
        pair = models["ours"], models["blas"]
        excess = [np.mean((model.predict(new) - new @ coef) ** 2) for model in pair]
        yield (
            f"{m:,} × {n}",
            family.__name__.replace("_", "-"),
            threads,
            duration(own),
            duration(peer),
            f"{peer / own:.1f} ×" if excess[0] <= excess[1] + MOST_EXCESS else "worse fit",
            " / ".join(f"{error:.1e}" for error in excess),
            " / ".join(str(np.count_nonzero(model.coef_)) for model in pair),
        )


def main():
    quick = parser(__doc__).parse_args().quick
    shapes = [(10_000, 20)] if quick else [(100_000, 100), (1_000_000, 50)]
    print(machine())
    header = ["shape", "features", "threads", "mcps2", "LassoCV", "speed", "excess error"]
    print_table(
        [*header, "non-zeros"],
        (
            row
            for shape in shapes
            for family in (independent, correlated, one_hot)
            for row in compare(family, *shape, repeats=1 if quick else 3)
        ),
    )


if __name__ == "__main__":
    main()
