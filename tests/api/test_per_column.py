"""Arguments with a value for each column: signs, and Series that are matched by their labels."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import mcps2

rng = np.random.default_rng(0)
A = rng.standard_normal((60, 6))
Y = A @ [2, -2, 1.5, -1.5, 1, -1] + 0.05 * rng.standard_normal(60)
SIGNS = np.array([True, True, False, False, True, False])
NAMES = list("uvwxyz")
FRAME = pd.DataFrame(A, columns=NAMES)

# Each fits all six columns with next to no penalty, and returns x.
FITS = {
    "solve": lambda A, **k: mcps2.solve(A, Y, 1e-6, **k).x,
    "lasso": lambda A, **k: mcps2.lasso(A, Y, 1e-6, **k).x,
    "path": lambda A, **k: mcps2.path(A, Y, lams=[1, 1e-6], **k).coefs[:, 1],
    "Solver": lambda A, **k: pickle.loads(pickle.dumps(mcps2.Solver(A, 1e-6, **k))).solve(Y).x,
    "encode": lambda A, **k: mcps2.Solver(A, 1e-6, **k).encode(np.c_[Y, Y])[:, 1],
    "admm": lambda A, **k: mcps2.admm(A, Y, 1e-6, **k).x,
    "solve_global": lambda A, **k: mcps2.solve_global(A, Y, 1e-6, **k).x,
    "sdr": lambda A, **k: mcps2.sdr(A, Y, 1e-6, **k).x,
    "subsets": lambda A, **k: mcps2.subsets(A, Y, 6, **k).coefs[:, 6],
    "recover": lambda A, **k: mcps2.recover(A, Y, k=6, **k).x,
    "alpha": lambda A, **k: mcps2.MCPS2Regressor(1e-8, fit_intercept=False, **k).fit(A, Y).coef_,
}


def bounded_least_squares(A, y, d, signs):
    return lsq_linear(A, y, (np.where(signs, 0, -d), d), method="bvls").x


@pytest.mark.filterwarnings("ignore::UserWarning")  # the data contradict the box
@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_signs_and_bounds_hold_for_their_own_columns(fit):
    d = np.array([3, 3, 1, 3, 3, 3.0])
    expected = bounded_least_squares(A, Y, d, SIGNS)
    assert expected[1] == 0
    assert expected[3] < 0
    assert_allclose(fit(A, d=d, positive=SIGNS.tolist()), expected, atol=1e-4)
    labelled = {"d": pd.Series(d, NAMES)[::-1], "positive": pd.Series(SIGNS, NAMES).sort_values()}
    assert_allclose(fit(FRAME, **labelled), expected, atol=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_reconstruct_keeps_each_columns_sign():
    found = mcps2.reconstruct(A, Y, positive=SIGNS).x
    assert found[SIGNS].min() >= 0
    assert found[3] < -1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("rows", [1, 40], ids=["rows", "reduced"])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    "model",
    [mcps2.MCPS2Regressor(), mcps2.MCPS2Regressor(1e-8), mcps2.MCPS2RegressorCV(alphas=[1e-8])],
    ids=["recover", "alpha", "cv"],
)
def test_the_intercept_is_free_beside_signs(model, kind, rows):
    X = np.random.default_rng(1).standard_normal((60 * rows, 6))
    y = X @ [2, -0.3, 1.5, -1.5, 1, -1] - 5
    expected = bounded_least_squares(np.c_[X, np.ones(len(X))], y, np.inf, np.r_[SIGNS, False])
    model.set_params(positive=SIGNS).fit(kind(X), y)
    assert_allclose(np.r_[model.coef_, model.intercept_], expected, atol=1e-4)


def test_signs_by_group():
    groups = np.array(list("bbaacc"))
    expected = bounded_least_squares(A, Y, np.inf, groups == "b")
    for signs in (
        groups == "b",
        [False, True, False],
        pd.Series({"b": True, "c": False, "a": False}),
    ):
        assert_allclose(FITS["lasso"](A, groups=groups, positive=signs), expected, atol=1e-4)
    with pytest.raises(ValueError, match=r"positive must be equal within a group.* group c"):
        FITS["lasso"](A, groups=groups, positive=SIGNS)


def test_bad_signs():
    for signs, message in (([True] * 5, "5 entries"), ([0, 1, 2, 3, 4, 5], r"positive\[2\] is 2")):
        with pytest.raises(ValueError, match=message):
            mcps2.recover(A, Y, positive=signs)
    with pytest.raises(ValueError, match="no meaning for complex data"):
        mcps2.solve(A, Y * 1j, 0.1, positive=SIGNS)
    assert mcps2.lasso(A, Y * 1j, 0.1, positive=[False] * 6).x[1].imag < 0


WEIGHTS = np.array([1, 1, 3, 3, 9, 9.0])
DAYS = np.arange(3).astype("datetime64[D]").astype("datetime64[ns]")


@pytest.mark.parametrize(
    ("matrix", "groups", "weights"),
    [
        (A, list("bbccaa"), pd.Series({"c": 3, "b": 1, "a": 9})),
        (A, list("bbccaa"), pd.Series({"c": 3, "unused": 5, "b": 1, "a": 9})),
        (A, list("bbccaa"), pd.DataFrame({"w": {"c": 3, "b": 1, "a": 9}})),
        (A, list("bbccaa"), pd.Series([9, 1, 3])),
        (A, pd.Series(list("bbccaa"), dtype="category"), pd.Series({"c": 3, "b": 1, "a": 9})),
        (A, [1, 1, 2, 2, 0, 0], pd.Series({2: 3, 1: 1, 0: 9})),
        (A, [1, 1, 2, 2, 0, 0], pd.Series(WEIGHTS)),
        (A, DAYS[[1, 1, 2, 2, 0, 0]], pd.Series([9, 1, 3], DAYS)[::-1]),
        (A, list("bbccaa"), pd.Series(WEIGHTS, list("bbccaa"))),
        (FRAME, pd.Series(list("bbccaa"), NAMES)[::-1], pd.Series({"c": 3, "b": 1, "a": 9})),
        (FRAME, list("bbccaa"), pd.Series(WEIGHTS, NAMES)[::-1]),
    ],
)
def test_weights_reach_the_groups_of_their_labels(matrix, groups, weights):
    expected = mcps2.lasso(A, Y, 10, groups=[0, 0, 1, 1, 2, 2], weights=WEIGHTS).x
    assert_allclose(mcps2.lasso(matrix, Y, 10, groups=groups, weights=weights).x, expected)


@pytest.mark.parametrize(
    ("matrix", "groups", "weights"),
    [
        (FRAME, None, pd.Series(WEIGHTS, NAMES)[::-1]),
        (FRAME, None, pd.Series([7, *WEIGHTS], ["spare", *NAMES])),
        (FRAME, None, pd.Series(WEIGHTS)),
        (FRAME, None, pd.Series(WEIGHTS, range(2, 14, 2))),
        (pd.DataFrame(A), None, pd.Series(WEIGHTS)[::-1]),
        (A, None, pd.Series(WEIGHTS, NAMES)),
        (A, NAMES, pd.Series(WEIGHTS, NAMES)[::-1]),
        (xarray.DataArray(FRAME), None, xarray.DataArray(pd.Series(WEIGHTS, NAMES)[::-1])),
    ],
)
def test_weights_reach_the_columns_of_their_labels(matrix, groups, weights):
    expected = mcps2.lasso(A, Y, 10, weights=WEIGHTS).x
    assert_allclose(mcps2.lasso(matrix, Y, 10, groups=groups, weights=weights).x, expected)


@pytest.mark.parametrize(
    ("matrix", "keywords"),
    [
        (FRAME, {"weights": pd.Series(WEIGHTS, list("uvwxyq"))}),
        (FRAME, {"weights": pd.Series(WEIGHTS, list("uuwxyz"))}),
        (FRAME, {"groups": pd.Series(list("bbccaa"), range(7, 1, -1))}),
        (
            pd.DataFrame(A),
            {"weights": pd.Series(WEIGHTS, range(1, 7)), "d": pd.Series(WEIGHTS, NAMES)},
        ),
        (A, {"weights": pd.Series(WEIGHTS)[::-1]}),
        (A, {"groups": list("bbccaa"), "weights": pd.Series({"c": 3, "b": 1, "A": 9})}),
        (A, {"d": pd.Series(WEIGHTS, NAMES), "weights": pd.Series(WEIGHTS, NAMES)[::-1]}),
    ],
)
def test_labels_that_match_nothing_are_refused(matrix, keywords):
    with pytest.raises(ValueError, match=r"index.*to_numpy"):
        mcps2.lasso(matrix, Y, 10, **keywords)


def test_a_labelled_start_picks_its_own_local_minimum():
    twins, x0 = pd.DataFrame({"a": Y, "b": Y}), pd.Series({"b": 1.0, "a": 0.0})
    assert mcps2.solve(twins, Y, 0.1, x0=x0).support.tolist() == [1]
    solver = pickle.loads(pickle.dumps(mcps2.Solver(twins, 0.1)))
    assert solver.solve(Y, x0).support.tolist() == [1]


def test_sample_weights_in_another_order_than_the_rows_are_refused():
    weights = pd.Series(np.arange(1.0, 61))
    model = mcps2.MCPS2Regressor().fit(FRAME, Y, weights)
    assert_allclose(model.coef_, mcps2.MCPS2Regressor().fit(A, Y, weights.to_numpy()).coef_)
    for method in (model.score, model.fit):
        with pytest.raises(ValueError, match="index of X in another order"):
            method(FRAME, Y, weights[::-1])


@pytest.mark.parametrize(
    "names",
    [
        ["matvec", "rmatvec", "tocsc", "nnz", "recordmask", "_mask"],
        ["ishape", "oshape", "H", "dims", "data", "dimsd"],
        ["__dask_graph__", "numblocks", "format", "columns", "index", "to_scipy_sparse"],
    ],
)
def test_names_do_not_change_what_a_frame_or_a_series_is(names):
    frame, d = pd.DataFrame(A, columns=names), pd.Series(5.0, names)
    y = pd.Series(Y, [*names, *range(54)])
    assert_allclose(mcps2.recover(frame, y, d).x, mcps2.recover(A, Y, 5.0).x)
    assert_allclose(mcps2.admm(frame, y, 0.1, d).x, mcps2.admm(A, Y, 0.1, 5.0).x)
    expected = mcps2.MCPS2Regressor().fit(A, Y).predict(A)
    assert_allclose(mcps2.MCPS2Regressor().fit(frame, y).predict(frame), expected)


@pytest.mark.parametrize("index", [[1, 2, 3, 4, 5, 6], [6, 1, 2, 3, 9, 7]])
def test_row_numbers_that_contain_the_labels_of_the_groups_are_no_labels(index):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((60, 6))
    y = A @ [1, 1, 0.5, 0.5, 0.3, 0.3]
    table = pd.DataFrame({"group": [1, 1, 2, 2, 3, 3], "w": [1.0, 1, 1, 1, 9, 9]}, index)
    found = mcps2.lasso(A, y, 8, groups=table.group, weights=table.w)
    assert found.support.tolist() == [0, 1, 2, 3]
