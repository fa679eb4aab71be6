"""xarray's arrays, and Dask arrays whose chunks are sparse or masked."""

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
import xarray
from problems import standard

import mcps2

A, Y, _ = standard(30, 50, 3)
CHUNKS = ((10, 20), (15, 1, 34))
STREAMING = {
    "solve": lambda A, y: mcps2.solve(A, y, 0.05).x,
    "Solver": lambda A, y: mcps2.Solver(A, 0.05).solve(y).x,
    "path": lambda A, y: mcps2.path(A, y, lams=3).coefs,
    "recover": lambda A, y: mcps2.recover(A, y).x,
    "estimator": lambda A, y: mcps2.MCPS2Regressor(1e-3, 1.0).fit(A, y).predict(A),
}
DENSE = {
    "admm": lambda A, y: mcps2.admm(A, y, 0.05).x,
    "sdr": lambda A, y: mcps2.sdr(A, y, 0.05).x,
    "solve_global": lambda A, y: mcps2.solve_global(A, y, 0.05).x,
    "theory": lambda A, _: mcps2.theory.irrepresentable_norm(A, [0, 1]),
}
LAZY = {
    "xarray": lambda: xarray.DataArray(A).chunk(20),
    "csr_array": lambda: da.from_array(A, CHUNKS).map_blocks(sp.csr_array),
    "coo_matrix": lambda: da.from_array(A, CHUNKS).map_blocks(sp.coo_matrix),
    "nothing masked": lambda: da.ma.masked_greater(da.from_array(A, CHUNKS), 100),
}
each_streaming_call = pytest.mark.parametrize("call", STREAMING.values(), ids=STREAMING)


@pytest.mark.parametrize("call", (STREAMING | DENSE).values(), ids=STREAMING | DENSE)
def test_xarray_gives_the_result_of_its_values(call):
    np.testing.assert_array_equal(call(xarray.DataArray(A), xarray.DataArray(Y)), call(A, Y))


@each_streaming_call
@pytest.mark.parametrize("make", LAZY.values(), ids=LAZY)
def test_chunks_of_any_kind(call, make):
    np.testing.assert_allclose(call(make(), da.from_array(Y, 7)), call(A, Y), atol=1e-8)


def test_columns_of_sparse_chunks_come_in_the_order_asked():
    B, y, _ = standard(120, 400, 6)
    B = np.round(100 * B).astype(np.int8) * (np.abs(B) > 0.1)
    lazy = da.from_array(B, (70, 150)).map_blocks(sp.csc_array)
    np.testing.assert_allclose(mcps2.lasso(lazy, y, 5.0).x, mcps2.lasso(B, y, 5.0).x, atol=1e-9)


@each_streaming_call
def test_a_mask_in_a_chunk_is_refused(call):
    with pytest.raises(ValueError, match=r"[AX] has masked entries"):
        call(da.ma.masked_equal(da.from_array(A, CHUNKS), A[-1, -1]), Y)
    with pytest.raises(ValueError, match="y has masked entries"):
        call(A, da.ma.masked_equal(da.from_array(Y, 7), Y[-1]))


def test_a_mask_that_dask_does_not_know_of_is_refused():
    lazy = da.from_array(A, CHUNKS).map_blocks(np.ma.masked_equal, A[0, 0], meta=A[:0, :0])
    with pytest.raises(ValueError, match="A has masked entries"):
        mcps2.solve(lazy, Y, 0.05)


@pytest.mark.parametrize("kind", ["coo_array", "csr_array", "dok_array", "coo_matrix"])
def test_one_sparse_sample_gets_a_vector_of_one_prediction(kind):
    X = np.random.default_rng(0).standard_normal((20, 3))
    predicted = mcps2.MCPS2Regressor().fit(X, X[:, 1]).predict(getattr(sp, kind)(X[:1]))
    assert predicted.tolist() == [pytest.approx(X[0, 1])]
