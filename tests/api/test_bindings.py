"""The core refuses what does not fit, even if Python's checks have let it through."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

import mcps2
from mcps2 import _core
from mcps2._input._blocks import Layout

M, N = 6, 4
A = np.random.default_rng(0).standard_normal((M, N))
Y = A[:, 1].copy()
LIMITS = (1e-8, 1000, np.inf, 1)


def penalty(d=1.0, weights=1.0, positive=False):
    return True, 0.01, d, weights, positive


def prepared(A, blocks, columns):
    return _core.PreparedSolver(A, blocks, penalty(*columns), *LIMITS)


# Each takes A, y, the layout and (d, weights, positive), and returns x.
WITH_LAYOUT = {
    "solve": lambda A, y, b, c: _core.solve(A, y, b, penalty(*c), None, *LIMITS)[0],
    "path": lambda A, y, b, c: _core.path(A, y, b, penalty(*c), np.ones(1), False, *LIMITS)[1][0],
    "admm": lambda A, y, b, c: _core.admm(
        A, y, b, penalty(*c), None, None, None, 1e-8, 1000, np.inf, False
    )[0][0],
    "Solver.solve": lambda A, y, b, c: prepared(A, b, c).solve(y, b, None)[0],
    "Solver.solve_many": lambda A, y, b, c: prepared(A, b, c).solve_many(y[None], b)[0][0],
    "Solver.encode": lambda A, y, b, c: prepared(A, b, c).encode(y[None], b)[0][0],
}
CALLS = WITH_LAYOUT | {
    "solve_global": lambda A, y, _, c: _core.solve_global(
        A, y, penalty(*c), None, 1e-4, 1000, np.inf, 1, None
    )[0][0],
    "sdr": lambda A, y, _, c: _core.PreparedRelaxation(A, y, penalty(*c), np.inf, 1).solve(
        1e-7, 100
    )[0][0],
    "subsets": lambda A, y, _, c: _core.subsets(A, y, *c, 1, None, 1)[0][N:],
}
PLAIN = (1.0, 1.0, False)
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def misaligned(array):
    moved = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)
    return moved.reshape(array.shape)


def sparse_parts(**changes):
    csc = scipy.sparse.csc_array(A)
    parts = {"m": M, "starts": csc.indptr, "rows": csc.indices, "values": csc.data}
    return tuple(changes.get(name, lambda same: same)(part) for name, part in parts.items())


def operator(**changes):
    methods = {
        "apply": lambda x: A @ x,
        "correlate": lambda r: A.T @ r,
        "measure": lambda y: (A.T @ y, (A**2).sum(axis=0)),
        "columns": lambda indices: A.T[indices].copy(),
    }
    return SimpleNamespace(
        **{
            "shape": A.shape,
            "is_complex": False,
            "pays_per_column": True,
            "estimates_norms": True,
            **methods,
            **changes,
        }
    )


def assert_refused(call, *arguments):
    with pytest.raises((TypeError, ValueError), match=r"\b(must|has|is|does)\b") as caught:
        call(*arguments)
    assert "incompatible" not in str(caught.value)  # which would be a fault of the test's call


@every_call
def test_what_fits_is_solved(call):
    for matrix in (A, np.asfortranarray(A), A.astype(np.float32), sparse_parts(), operator()):
        np.testing.assert_allclose(call(matrix, Y, None, PLAIN), [0, 1, 0, 0], atol=1e-4)


@every_call
def test_y_of_another_shape_type_or_stride(call):
    for y in (
        Y[:-1],
        np.append(Y, 0),
        Y.reshape(2, 3),
        Y.astype(np.float32),
        Y.astype(np.int64),
        Y.astype(Y.dtype.newbyteorder()),
        Y + 0j,
        np.repeat(Y, 2)[::2],
        np.broadcast_to(1.0, M),
        misaligned(Y),
    ):
        assert_refused(call, A, y, None, PLAIN)


@every_call
def test_a_dense_matrix_that_cannot_be_read_in_place(call):
    for matrix in (
        A.ravel(),
        A[:, :, None],
        A[:, :0],
        A.astype(np.int64),
        A.astype(np.float16),
        A.astype(object),
        A.astype(A.dtype.newbyteorder()),
        A + 0j,
        np.repeat(A, 2, axis=1)[:, ::2],
        misaligned(A),
    ):
        assert_refused(call, matrix, Y, None, PLAIN)


@every_call
def test_damaged_index_arrays(call):
    for change in (
        {"m": lambda m: m - 1},
        {"starts": lambda s: s[:0]},
        {"starts": lambda s: s + 1},
        {"starts": lambda s: s * 1000},
        {"starts": lambda s: s[[0, 2, 1, 3, 4]]},
        {"starts": lambda s: s.astype(np.int16)},
        {"starts": lambda s: s.astype(np.int64)},
        {"rows": lambda r: r[:-1]},
        {"rows": lambda r: r - 1},
        {"rows": lambda r: np.repeat(r, 2)[::2]},
        {"values": lambda v: v[:-1]},
        {"values": lambda v: v.astype(np.float32)},
        {"values": list},
    ):
        assert_refused(call, sparse_parts(**change), Y, None, PLAIN)


@every_call
def test_values_for_another_number_of_columns(call):
    for position in range(3):
        for wrong in (np.ones(N - 1), np.ones(N + 1), np.ones((2, 2)), np.ones(0)):
            assert_refused(call, A, Y, None, (*PLAIN[:position], wrong, *PLAIN[position + 1 :]))


@pytest.mark.parametrize("call", WITH_LAYOUT.values(), ids=WITH_LAYOUT)
def test_a_layout_that_does_not_fit(call):
    for order, sizes, *others in (
        ([0, 1, 2], [2, 2], 1, False),
        ([0, 1, 2, 2], [2, 2], 1, False),
        ([0, 1, 2, 4], [2, 2], 1, False),
        ([0, 1, 2, -1], [2, 2], 1, False),
        (None, [2, 3], 1, False),
        (None, [4, 0], 1, False),
        (None, [5, -1], 1, False),
        (None, None, 0, False),
        (None, None, 2, False),
        (None, None, 1, True),
        (None, None, 1, False, 1, 3),
        (None, [2, 2], 1, False, 1, 2),
    ):
        layout = Layout(order and np.array(order), sizes and np.array(sizes), *others)
        assert_refused(call, A, Y, layout, PLAIN)


@pytest.mark.parametrize("name", ["recover", "reconstruct"])
@pytest.mark.parametrize("position", [0, 1, 3], ids=["A", "y", "d"])
def test_the_searches_refuse_an_argument_that_is_cut_short(monkeypatch, name, position):
    binding = getattr(_core, name)

    def cut(*arguments):
        return binding(*(a[:-1] if i == position else a for i, a in enumerate(arguments)))

    monkeypatch.setattr(_core, name, cut)
    with pytest.raises(ValueError, match="but must have shape"):
        getattr(mcps2, name)(A, Y, np.full(N, 2.0))


def test_what_an_operator_returns():
    for change in (
        {"shape": (M, 0)},
        {"measure": lambda y: (np.ones(N + 1), np.ones(N))},
        {"measure": lambda y: (np.ones(N), np.ones(N - 1))},
        {"measure": lambda y: (np.ones(N, np.float32), np.ones(N))},
        {"columns": lambda indices: np.ones((len(indices), M - 1))},
        {"columns": lambda indices: np.ones((len(indices), M), complex)},
        {"columns": lambda indices: None},
    ):
        assert_refused(CALLS["solve"], operator(**change), Y, None, PLAIN)


def test_starting_points():
    for x0 in (np.ones(N - 1), np.ones(N, np.float32), np.ones(2 * N)[::2], [1.0] * N):
        assert_refused(_core.solve, A, Y, None, penalty(), x0, *LIMITS)
        assert_refused(_core.solve_global, A, Y, penalty(), x0, 1e-4, 10, np.inf, 1, None)
        assert_refused(_core.admm, A, Y, None, penalty(), None, None, x0, 1e-8, 10, np.inf, False)


def test_samples_to_reduce():
    rows, origin, targets = np.arange(M), np.zeros(N + 1), Y[:, None]
    reduced = _core.reduce_samples(A, targets, rows, None, origin, 1)
    samples = np.c_[np.ones(M), A, Y]
    np.testing.assert_allclose(reduced.T @ reduced, samples.T @ samples, atol=1e-9)
    for arguments in (
        (A, targets[:-1], rows, None, origin),
        (A, Y, rows, None, origin),
        (A.astype(np.int32), targets, rows, None, origin),
        (A, targets, rows + 1, None, origin),
        (A, targets, rows - 1, None, origin),
        (A, targets, rows, np.ones(M - 1), origin),
        (A, targets, rows, None, origin[:-1]),
    ):
        assert_refused(_core.reduce_samples, *arguments, 1)
    assert_refused(_core.hash_samples, A, targets[:-1])
    assert_refused(_core.reduce_matrix, Y, 1)
