"""Test error on measured tables: the estimators beside LassoCV, RidgeCV and abess.

A figure is a method's mean squared error over random splits, divided by LassoCV's.
"""

import time
import warnings
from pathlib import Path

import numpy as np
from common import limited_to, machine, parser, print_table
from measured import tables
from sklearn.linear_model import LassoCV, RidgeCV

import mcps2

# The estimators' constants were tuned on the first of these halves.
TUNING = ("riboflavin", "eyedata", "wheat", "permeability", "crime", "diabetes64")
OTHERS = ("liver", "gasoline", "hiv", "alloy", "boston2", "hitters")
# LassoCV does not converge on these spectra, so they would flatter a mean of ratios.
SPECTRA = ("cookie", "tecator")
# LassoCV's least alpha over its largest, where the default would take up to a minute for a fit.
LASSO_RANGE = {
    "wheat": 0.04,
    "permeability": 0.02,
    "riboflavin": 0.01,
    "liver": 0.01,
    "eyedata": 0.01,
}


def abess(_):
    from abess.linear import LinearRegression

    return LinearRegression(cv=5)


METHODS = {
    "`LassoCV`": lambda name: LassoCV(cv=5, alphas=30, eps=LASSO_RANGE.get(name, 1e-3)),
    "`MCPS2RegressorCV`": lambda _: mcps2.MCPS2RegressorCV(),
    '`estimate="mean"`': lambda _: mcps2.MCPS2Regressor(estimate="mean"),
    '`estimate="support"`': lambda _: mcps2.MCPS2Regressor(),
    "`RidgeCV`": lambda _: RidgeCV(np.logspace(-6, 6, 61)),
    "abess": abess,
}


def trial(folder, name, method, seed):
    """The test error, the number of features and the seconds of one fit."""
    X, y, X_test, y_test = tables.split(*tables.load(folder, name), seed)
    model, start = METHODS[method](name), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(X, y)
    seconds = time.process_time() - start
    return np.mean((model.predict(X_test) - y_test) ** 2), np.count_nonzero(model.coef_), seconds


def rows(folder, names, seeds):
    def geometric_mean(values):
        return np.exp(np.log(values).mean(axis=0))

    def row(title, values, form=".2f"):
        return title, *(format(value, form) for value in values)

    ratios, sizes, seconds = {}, {}, {}
    for name in names:
        trials = [[trial(folder, name, method, seed) for seed in seeds] for method in METHODS]
        errors, sizes[name], seconds[name] = np.mean(trials, axis=1).T
        ratios[name] = errors / errors[0]
        yield row("{}, {} × {}".format(name, *tables.load(folder, name)[0].shape), ratios[name])
    counted = [name for name in names if name not in SPECTRA]
    for title, part in (("tuning tables", TUNING), ("other tables", OTHERS), ("both", counted)):
        if own := [ratios[name] for name in part if name in ratios]:
            yield row(f"mean, {title}", geometric_mean(own))
    yield row("worst of both", np.max([ratios[name] for name in counted], axis=0))
    yield row("features, median", np.median([sizes[name] for name in counted], axis=0), ".0f")
    yield row("seconds, mean", geometric_mean([seconds[name] for name in counted]), ".2g")


def main():
    options = parser(__doc__)
    options.add_argument("folder", type=Path, help="holds NAME.npz, with X and y, for each table")
    options.add_argument("--first-seed", type=int, default=0, help="of the eight splits")
    arguments = options.parse_args()
    names = ("diabetes64", "hitters") if arguments.quick else TUNING + OTHERS + SPECTRA
    seeds = range(arguments.first_seed, arguments.first_seed + (2 if arguments.quick else 8))
    print(machine())
    with limited_to(1):
        print_table(["table", *METHODS], rows(arguments.folder, names, seeds))


if __name__ == "__main__":
    main()
