"""Tall data, which the solvers see through a summary of its rows."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
)

import mcps2
from mcps2 import MCPS2Regressor, MCPS2RegressorCV, _core
from mcps2._reduce import _tall

M, N = 4000, 10
TRUE = [1, 4, 6]
COEF = np.array([0, 2, 0, 0, -1, 0, 0.5, 0, 0, 0])
MODELS = {
    "recover": MCPS2Regressor(),
    "no intercept": MCPS2Regressor(fit_intercept=False),
    "size": MCPS2Regressor(n_nonzero_coefs=2, positive=True),
    "alpha": MCPS2Regressor(0.01),
    "cv": MCPS2RegressorCV(alphas=8, cv=3),
}


def problem(std=0.5, m=M, n=N):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((m, n))
    return X, X[:, :N] @ COEF + std * rng.standard_normal(m), rng


def fitted(model, *data, **keywords):
    attributes = vars(model.fit(*data, **keywords))
    return {name: value for name, value in attributes.items() if name.endswith("_")}


@pytest.fixture
def both_ways(monkeypatch):
    """Calls a function on the rows themselves, and again on their summary."""

    def call(function):
        for reduces in (False, True):
            monkeypatch.setattr(_tall, "_saves_time", lambda *_, answer=reduces: answer)
            yield function()

    return call


def assert_alike(first, second):
    assert first.keys() == second.keys()
    for name, value in first.items():
        if name == "credible_sets_":
            np.testing.assert_equal(second[name], value)
        else:
            np.testing.assert_allclose(second[name], value, rtol=1e-7, atol=1e-10, err_msg=name)


def hard_columns(kind):
    X, _, rng = problem()
    if kind == "powers":
        return rng.random((M, 1)) ** np.arange(N)
    if kind == "dependent":
        return np.c_[np.eye(4)[rng.integers(4, size=M)], np.ones(M), X[:, [0, 0, 1]], 0 * X[:, 0]]
    if kind == "graded":
        return X * np.logspace(0, -12, N) @ np.linalg.qr(rng.standard_normal((N, N)))[0]
    return X[:, :1] + kind * X


@pytest.mark.parametrize("kind", [1, 1e-2, 1e-3, 1e-7, 1e-13, "powers", "dependent", "graded"])
def test_a_reduction_keeps_even_the_shortest_combinations(kind):
    A = hard_columns(kind)
    directions = np.linalg.svd(A, full_matrices=False)[2].T
    exact = np.linalg.norm(A.astype(np.longdouble) @ directions, axis=0).astype(float)
    reduced = _core.reduce_matrix(A, 1)
    norms = np.linalg.norm(reduced @ directions, axis=0)
    np.testing.assert_allclose(norms, exact, rtol=1e-10, atol=2e-15 * exact[0])
    np.testing.assert_array_equal(_core.reduce_matrix(A, 3), reduced)


@pytest.mark.parametrize("std", [0, 1e-10, 1e-5])
def test_a_nearly_exact_fit_keeps_its_residual(std):
    X, y, _ = problem(std)
    result = mcps2.recover(X, y)
    x, rss, *_ = np.linalg.lstsq(X[:, TRUE], y, rcond=None)
    assert result.support.tolist() == TRUE
    np.testing.assert_allclose(result.x[TRUE], x, rtol=1e-13)
    assert result.noise_std == pytest.approx(np.sqrt(rss[0] / (M - 3)), rel=1e-5, abs=1e-14)


def test_nearly_equal_columns_get_their_least_squares_coefficients():
    X = hard_columns(1e-5)
    y = X @ COEF + 1e-9 * np.sin(np.arange(M))
    x = np.linalg.lstsq(X[:, TRUE], y, rcond=None)[0]
    np.testing.assert_allclose(mcps2.recover(X, y).x[TRUE], x, rtol=1e-8)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_offsets_cost_no_digits(model):
    X, y, _ = problem()
    offsets = 2.0 ** np.arange(0, 40, 4)
    X = (X + offsets) - offsets  # so that adding them is exact
    X, offsets = np.c_[X, np.ones(M)], np.append(offsets, 0)
    centred = MCPS2Regressor() if not model.fit_intercept else model
    expected = centred.fit(X, y).coef_[:N]
    np.testing.assert_allclose(model.fit(X + offsets, y).coef_[:N], expected, rtol=1e-9)


def samples(kind):
    X, y, rng = problem()
    noise, w = y - X @ COEF, rng.random(M) ** 4 + 1e-3
    drawn, levels = rng.integers(M // 10, size=M), np.eye(N + 1)[rng.integers(N + 1, size=M), :N]
    return {
        "single precision": (X.astype(np.float32), y),
        "strided": (np.asfortranarray(X)[::-2, ::-1], y[::-2]),
        "two targets": (X, np.c_[y, X[:, 0] + noise]),
        "survey weights": (X, y, w * (w > 0.01)),
        "precisions": (X, X @ COEF + noise / np.sqrt(w), w),
        "forgetting": (X, y + 3 * X[:, 2] * (np.arange(M) < M / 2), np.logspace(-200, 0, M)),
        "weights and offsets": (np.c_[X + 100, np.ones(M)], y + 150, w),
        "copies": (X[drawn], y[drawn]),
        "weighted copies": (X[drawn], y[drawn], w * (w > 0.01)),
        "categories": (levels, np.round(levels @ COEF + noise)),
    }[kind]


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize(
    "kind",
    [
        "single precision",
        "strided",
        "two targets",
        "survey weights",
        "precisions",
        "forgetting",
        "weights and offsets",
        "copies",
        "weighted copies",
        "categories",
    ],
)
def test_a_summary_gives_the_model_of_its_rows(both_ways, model, kind):
    data = samples(kind)
    rows, summary = both_ways(lambda: fitted(model, *data))
    if "noise_std_" in rows:  # an intercept of exactly 0 is not counted as a degree of freedom
        assert summary.pop("noise_std_") == pytest.approx(rows.pop("noise_std_"), rel=3e-3)
    del rows["n_iter_"], summary["n_iter_"]
    assert_alike(rows, summary)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_sparse_matrix_gives_the_dense_model(model):
    X, y, _ = problem()
    X *= np.abs(X) > 0.5
    assert_alike(fitted(model, X, y), fitted(model, scipy.sparse.csr_array(X), y))


@pytest.mark.parametrize("kind", ["single precision", "copies", "categories"])
def test_the_functions_report_on_the_callers_rows(kind):
    A, y = samples(kind)
    result, expected = mcps2.recover(A, y), mcps2.recover(aslinearoperator(A.astype(float)), y)
    np.testing.assert_allclose(result.x, expected.x)
    assert result.noise_std == pytest.approx(expected.noise_std)
    assert result.confidence == pytest.approx(expected.confidence)
    assert result.objective == pytest.approx(0.5 * np.square(y - A @ result.x).sum())
    best = mcps2.subsets(A, y, 3)
    assert np.flatnonzero(best.coefs[:, 3]).tolist() == TRUE
    np.testing.assert_allclose(best.rss, np.square(y[:, None] - A @ best.coefs).sum(axis=0))


def test_copies_stay_if_the_forced_columns_need_their_rows():
    A, y, _ = problem(m=4)
    A, y = np.tile(A, (1000, 1)), np.tile(y, 1000)
    np.testing.assert_allclose(A @ mcps2.recover(A, y, weights=np.arange(N) > 5).x, y)


ROWS = np.arange(M)
SPLITTERS = {
    "count": 7,
    "shuffled": KFold(3, shuffle=True, random_state=0),
    "repeated": RepeatedKFold(n_splits=3, n_repeats=3, random_state=0),
    "overlapping": ShuffleSplit(12, train_size=0.5, test_size=0.2, random_state=0),
    "in time": TimeSeriesSplit(4, max_train_size=900, gap=5),
    "groups": GroupKFold(3),
    "rows listed often": [(ROWS**2 % 1009, -1 - ROWS % 50), (ROWS % 2 == 0, [3])],
}


@pytest.mark.filterwarnings("ignore:the cross-validated error", "ignore:The groups parameter")
@pytest.mark.parametrize("cv", SPLITTERS.values(), ids=SPLITTERS)
def test_folds_have_the_errors_of_least_squares(cv):
    X, y, rng = problem()
    w, groups = rng.random(M), ROWS % 11
    model = MCPS2RegressorCV(10.0, alphas=[1e-14], cv=cv).fit(X + 7, y, w, groups)
    splitter = KFold(cv) if isinstance(cv, int) else cv
    folds = cv if isinstance(cv, list) else splitter.split(X, y, groups)
    A, root = np.c_[X, np.ones(M)], np.sqrt(w)
    for error, (train, test) in zip(model.mse_path_[0], folds, strict=True):
        x = np.linalg.lstsq((A * root[:, None])[train], (y * root)[train], rcond=None)[0]
        assert error == pytest.approx(np.average((y - A @ x)[test] ** 2, weights=w[test]), rel=1e-8)


def test_folds_without_weight_are_left_out():
    X, y, _ = problem()
    model = MCPS2RegressorCV(alphas=5, cv=4)
    assert model.fit(X, y, ROWS >= M / 4).mse_path_.shape == (5, 3)
    for cv, w in ((4, ROWS < M / 4), ([], None)):
        with pytest.raises(ValueError, match="cv gives no fold"):
            model.set_params(cv=cv).fit(X, y, w)


@pytest.mark.parametrize(
    ("factor", "message"),
    [(1e200, "X is too large"), (1e40, "X has a scale outside"), (1e-200, "X has a scale outside")],
)
def test_extreme_scales_are_refused(factor, message):
    X, y, _ = problem()
    with pytest.raises(ValueError, match=message):
        MCPS2Regressor().fit(factor * X, y)


@pytest.mark.parametrize(
    ("factor", "message"),
    [(np.nan, "column 3 of A contains NaN"), (1e100, "too large"), (1e-200, "too small")],
)
def test_an_unusable_column_is_refused(factor, message):
    A, y, _ = problem()
    A[1:, 3] *= factor
    A[0, 3] = 0
    with pytest.raises(ValueError, match=message):
        mcps2.recover(A, y)
