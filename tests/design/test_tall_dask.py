"""Tall Dask arrays: one pass, and never the whole array."""

import weakref

import dask.array as da
import numpy as np
import pytest
import scipy.sparse
from sklearn.base import clone
from sklearn.model_selection import ShuffleSplit

import mcps2
from mcps2 import MCPS2Regressor, MCPS2RegressorCV
from mcps2._input import _checks, _design
from mcps2._reduce import _passes, _tall
from mcps2._solvers import _local

MODELS = {
    "recover": MCPS2Regressor(),
    "alpha": MCPS2Regressor(0.01),
    "cv": MCPS2RegressorCV(alphas=8),
    "splitter": MCPS2RegressorCV(alphas=8, cv=ShuffleSplit(8, random_state=0)),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


class Source:
    """X, and a y that is computed from it. A file notes when a chunk is read, and when freed."""

    def __init__(self, folder, n_chunks=9, height=500, n=8):
        self.log, self.n_chunks = folder / "reads", n_chunks
        self.log.touch()

        def write(event):
            with (folder / "reads").open("a") as file:
                print(event, file=file)

        def read(block_id):
            chunk = np.random.default_rng(block_id[0]).standard_normal((height, n)) + 3
            write(block_id[0])
            weakref.finalize(chunk, write, -1)
            return chunk

        # The noise is no Dask array: while its chunks waited on a late worker, the scheduler would
        # go on reading those of X, whatever the computation.
        noise = np.random.default_rng(n_chunks).standard_normal((n_chunks, height))

        def respond(chunk, block_id):
            return 2 * chunk[:, 1] - chunk[:, 4] + 0.5 * noise[block_id[0]]

        self.X = da.map_blocks(read, chunks=((height,) * n_chunks, (n,)), meta=np.empty((0, 0)))
        self.y = self.X.map_blocks(respond, drop_axis=1, meta=np.empty(0))

    def passes(self):
        """How often the chunks have been read since the last call. It sets `most_held` too."""
        events = np.array(self.log.read_text().split(), int)
        self.log.write_text("")
        self.most_held = np.where(events < 0, -1, 1).cumsum().max()
        return set(np.bincount(events[events >= 0], minlength=self.n_chunks).tolist())


def assert_same_model(model, expected):
    for name, value in vars(expected).items():
        if name == "credible_sets_":
            np.testing.assert_equal(model.credible_sets_, value)
        elif name.endswith("_") and name != "n_iter_":
            np.testing.assert_allclose(getattr(model, name), value, 1e-8, 1e-11, err_msg=name)


@pytest.mark.usefixtures("dask_cluster")
def test_a_cluster_reads_each_chunk_once_and_holds_few(tmp_path):
    source = Source(tmp_path, n_chunks=24, height=5000, n=20)
    models, fits = [MODELS["recover"], MODELS["cv"]], []
    for model in models:
        fits.append(clone(model).fit(source.X, source.y))
        assert source.passes() == {1}
        assert source.most_held <= source.n_chunks / 2
    X, y = da.compute(source.X, source.y)
    for model, fit in zip(models, fits, strict=True):
        assert_same_model(fit, clone(model).fit(X, y))
    assert np.flatnonzero(fits[0].coef_).tolist() == [1, 4]


@each_model
def test_weights_and_several_targets_share_the_pass(tmp_path, model):
    source = Source(tmp_path)
    Y, w = da.stack([source.y, source.y + source.X[:, 0]], axis=1), np.linspace(0, 1, 4500) ** 3
    fit = clone(model).fit(source.X, Y, w)
    assert source.passes() == {1}
    predicted = fit.predict(source.X)
    assert source.passes() == {1}
    X, targets = da.compute(source.X, Y)
    assert_same_model(fit, clone(model).fit(X, targets, w))
    np.testing.assert_allclose(predicted, X @ fit.coef_.T + fit.intercept_)
    assert fit.score(source.X, Y) == pytest.approx(fit.score(X, targets))


def test_the_searches_make_one_pass(tmp_path):
    source = Source(tmp_path)
    result = mcps2.recover(source.X, source.y)
    assert source.passes() == {1}
    best = mcps2.subsets(source.X, source.y, 3)
    assert source.passes() == {1}
    A, y = da.compute(source.X, source.y)
    np.testing.assert_allclose(result.x, mcps2.recover(scipy.sparse.csc_array(A), y).x)
    assert result.objective == pytest.approx(0.5 * np.square(y - A @ result.x).sum())
    np.testing.assert_allclose(best.rss, mcps2.subsets(scipy.sparse.csc_array(A), y, 3).rss)


LOCAL = {
    "solve": lambda A, y: [mcps2.solve(A, y, 20.0, 3.0)],
    "lasso": lambda A, y: [mcps2.lasso(A, y, 20.0)],
    "path": lambda A, y: [mcps2.path(A, y, 3.0, lams=5)],
    "Solver": lambda A, y: [mcps2.Solver(A, 20.0, 3.0).solve(y)],
    "solve_many": lambda A, y: mcps2.Solver(A, 20.0, 3.0).solve_many(np.c_[y, 1 - y]),
}


@pytest.mark.parametrize("call", LOCAL.values(), ids=LOCAL)
def test_the_local_solvers_make_one_pass(tmp_path, call):
    source = Source(tmp_path)
    A, y = da.compute(source.X, source.y)
    source.passes()
    results = call(source.X, y)
    assert source.passes() == {1}
    for result, expected in zip(results, call(A, y), strict=True):
        for name in {"x", "objective", "lams", "coefs", "objectives"} & vars(expected).keys():
            np.testing.assert_allclose(getattr(result, name), getattr(expected, name), 1e-7, 1e-12)


@pytest.mark.parametrize(
    ("free", "bound"), [([], 5.0), ([8], np.inf), ([8], 1e9), ([1, 8], np.inf)], ids=str
)
def test_the_local_solver_gets_the_same_problem(tmp_path, free, bound):
    source = Source(tmp_path)
    lazy = da.hstack([source.X + (1e7 if free else 0), da.ones((4500, 1))])
    weights, d = np.ones(9), np.full(9, 5.0)
    weights[free], d[free] = 0, bound
    penalty = _checks.penalty(True, 20.0, d, weights, False, 9)
    small = _local.problem_rows(_design.prepare(lazy)[0], source.y, None, 4500, penalty)
    assert source.passes() == {1}
    result = mcps2.solve(*small, 20.0, d, weights=weights)
    expected = mcps2.solve(*da.compute(lazy, source.y), 20.0, d, weights=weights)
    np.testing.assert_allclose(result.x, expected.x, rtol=1e-7)
    assert result.objective == pytest.approx(expected.objective)


def in_memory(m=3000):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 1000, (m, 7)) * (rng.random((m, 7)) < 0.8)
    return X, X[:, 2] - 0.5 * X[:, 5] + 100 * rng.standard_normal(m)


@each_model
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_matrix])
def test_chunks_of_any_shape_and_kind(model, form):
    X, y = in_memory()
    lazy = da.from_array(X, ((1, 0, 1700, 4, 1295), (3, 4))).map_blocks(form)
    assert_same_model(clone(model).fit(lazy, da.from_array(y, 999)), clone(model).fit(X, y))


@each_model
@pytest.mark.parametrize("kind", ["copies", "categories"])
def test_repeats_across_chunks_are_judged_as_in_memory(monkeypatch, model, kind):
    monkeypatch.setattr(_passes, "_MOST_HASHES", 200)
    X, y = in_memory(1000)
    X, y = (np.tile(X, (3, 1)), np.tile(y, 3)) if kind == "copies" else (X > 400, y > 200)
    assert_same_model(clone(model).fit(da.from_array(X, (500, 4)), y), clone(model).fit(X, y))


@pytest.mark.parametrize(
    ("shape", "form", "stays"),
    [
        ((10**5, 300), np.asarray, True),
        ((10**4, 1500), np.asarray, False),
        ((10**10, 1500), np.asarray, True),
        ((10**10, 1500), scipy.sparse.csr_matrix, False),
    ],
)
def test_a_wide_array_is_reduced_only_if_it_could_not_be_held(shape, form, stays):
    X = da.empty(shape, chunks=(shape[0] // 4, -1)).map_blocks(form, meta=form(np.empty((1, 1))))
    assert _tall.stays_lazy(X, 1) == stays


def test_noises_that_need_the_rows_get_them():
    X, y = in_memory(300)
    y[7] += 1e4
    lazy = da.from_array(X, (100, 7))
    assert MCPS2Regressor(noise="outliers").fit(lazy, y).outliers_[7]
    assert 7 in mcps2.recover(lazy, y, noise="outliers").outliers


@each_model
def test_bad_input_is_named(model):
    X, y = in_memory(300)
    lazy, one_nan = da.from_array(X, (100, 7)), np.where(np.arange(300) == 250, np.nan, 1)
    for data, error, message in [
        ((lazy * one_nan[:, None], y), ValueError, "column 0 of X contains NaN"),
        ((lazy, y * one_nan), ValueError, "y contains NaN"),
        ((lazy, y[1:]), ValueError, r"y must have shape \(300,\)"),
        ((lazy, None), ValueError, "requires y"),
        ((lazy * 1j, y), TypeError, "X is complex"),
        ((da.ma.masked_equal(lazy, 0), y), ValueError, "X has masked entries"),
    ]:
        with pytest.raises(error, match=message):
            clone(model).fit(*data)
    fit = clone(model).fit(lazy, y)
    with pytest.raises(ValueError, match="X has 6 features"):
        fit.predict(lazy[:, 1:])
    with pytest.raises(ValueError, match="X contains NaN"):
        fit.predict(lazy * np.append(np.nan, np.ones(6)))
