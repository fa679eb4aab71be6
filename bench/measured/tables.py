"""Measured tables, and effects planted in their designs.

A table is a file NAME.npz with the arrays X and y, in a folder that the caller names.
"""

from pathlib import Path

import numpy as np

NAMES = (
    *("riboflavin", "liver", "eyedata", "gasoline", "cookie", "tecator", "wheat", "hiv"),
    *("permeability", "alloy", "crime", "boston2", "diabetes64", "hitters"),
)
# The shares of the variance of y that planted effects explain. The seeds take them in turn.
EXPLAINED = {"n3": (0.1, 0.2, 0.4), "riboflavin": (0.7, 0.85, 0.95), "gasoline": (0.9, 0.99, 0.999)}


def load(folder, name):
    with np.load(Path(folder) / f"{name}.npz") as file:
        return file["X"].astype(float), file["y"].astype(float)


def split(X, y, seed):
    """X and y to train on, then to test on: three quarters and one, standardised on the first."""
    train, test = np.split(np.random.default_rng(seed).permutation(len(y)), [3 * len(y) // 4])
    X = X[:, X[train].std(0) > 1e-9]
    X, y = (X - X[train].mean(0)) / X[train].std(0), (y - y[train].mean()) / y[train].std()
    return X[train], y[train], X[test], y[test]


def planted(folder, name, seed):
    """A measured design with one to five normal effects: X, y and the true columns."""
    X = load(folder, name)[0]
    if name == "riboflavin":
        X = X[:, np.argsort(-X.var(0))[:1000]]
    return plant(X, seed, EXPLAINED[name][seed % 3])


def plant(X, seed, explained):
    X, rng = (X - X.mean(0)) / X.std(0), np.random.default_rng(1000 + seed)
    true = rng.choice(X.shape[1], 1 + seed % 5, replace=False)
    clean = X[:, true] @ rng.standard_normal(len(true))
    y = clean / clean.std() * explained**0.5 + rng.standard_normal(len(X)) * (1 - explained) ** 0.5
    return X, y - y.mean(), true
