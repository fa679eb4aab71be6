"""`MCPS2RegressorCV` against `LassoCV` on CSV files with a header and the response first."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from common import print_table
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mcps2


def compare(X, y):
    """The mean test error and the mean number of features: ours, and then LassoCV's."""
    for model in (mcps2.MCPS2RegressorCV(cv=5), LassoCV(cv=5)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # scikit-learn's own
            scores = cross_validate(
                make_pipeline(StandardScaler(), model),
                X,
                y,
                cv=KFold(5, shuffle=True, random_state=0),
                scoring="neg_mean_squared_error",
                return_estimator=True,
            )
        sizes = [np.count_nonzero(fitted[-1].coef_) for fitted in scores["estimator"]]
        yield -scores["test_score"].mean(), np.mean(sizes)


def row(file):
    table = np.loadtxt(file, delimiter=",", skiprows=1)
    return file.stem, *(f"{v:.4g}" for pair in compare(table[:, 1:], table[:, 0]) for v in pair)


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("files", nargs="+", type=Path)
    header = ["data", "test MSE", "features", "LassoCV's MSE", "its features"]
    print_table(header, map(row, options.parse_args().files))
