"""Operators as their libraries define them: real-linear ones, their own dimensions, and sigpy's."""

import pickle
from types import SimpleNamespace

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import mcps2


def normal(rng, is_complex, *shape):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


class RealLinear:
    """The map whose real form is R, with all real parts before all imaginary ones."""

    dtype = np.dtype(complex)

    def __init__(self, to_complex, from_complex, m=24, n=30):
        self.to_complex, self.from_complex, self.shape = to_complex, from_complex, (m, n)
        size = (m * (1 + to_complex), n * (1 + from_complex))
        self.R = np.random.default_rng(0).standard_normal(size) / np.sqrt(size[0])

    def matvec(self, x):
        return joined(self.R @ stacked(x, self.from_complex), self.to_complex)

    def rmatvec(self, r):
        return joined(self.R.T @ stacked(r, self.to_complex), self.from_complex)

    def signal(self, *signals):
        x = normal(np.random.default_rng(1), self.from_complex, self.shape[1], *signals)
        x[~np.isin(np.arange(len(x)), [3, 17])] = 0
        return x


def stacked(v, is_complex):
    return np.concatenate([v.real, v.imag]) if is_complex else v.real


def joined(v, is_complex):
    return v[: len(v) // 2] + 1j * v[len(v) // 2 :] if is_complex else v


every_real_linear_map = pytest.mark.parametrize(
    "A",
    [RealLinear(True, False), RealLinear(False, True), RealLinear(True, True)],
    ids=["real to complex", "complex to real", "complex to complex"],
)


@every_real_linear_map
@pytest.mark.parametrize("signals", [(), (3,)])
def test_a_real_linear_map_recovers_an_x_of_its_domain(A, signals):
    x = A.signal(*signals)
    y = A.matvec(x)
    found, mean = mcps2.recover(A, y), mcps2.reconstruct(A, y)
    assert found.x.dtype == mean.x.dtype == x.dtype
    assert found.support.tolist() == [3, 17]
    assert found.inclusion.shape == (30,)
    assert mean.std.shape == x.shape
    assert_allclose(found.x, x, atol=1e-9)
    assert_allclose(mean.x, x, atol=0.01)


@every_real_linear_map
@pytest.mark.parametrize("labels", [np.arange(30), np.arange(30) % 15], ids=["single", "groups"])
def test_the_lasso_on_a_real_linear_map_is_that_on_its_real_form(A, labels):
    rng = np.random.default_rng(2)
    y = A.matvec(A.signal()) + 0.05 * normal(rng, A.to_complex, 24)
    weights, twice = rng.uniform(1, 2, 30)[labels], 1 + A.from_complex
    expected = mcps2.lasso(
        A.R,
        stacked(y, A.to_complex),
        0.05,
        weights=np.tile(weights, twice),
        groups=np.tile(labels, twice),
    )
    x = joined(expected.x, A.from_complex)
    for x0 in (None, x):
        found = mcps2.lasso(A, y, 0.05, weights=weights, groups=labels, x0=x0)
        assert_allclose(found.x, x, atol=1e-6)
        assert found.objective == pytest.approx(expected.objective)
        assert found.support.tolist() == np.flatnonzero(x).tolist()


@every_real_linear_map
def test_paths_and_batches_on_a_real_linear_map(A):
    X = A.signal(2)
    Y, solver = A.matvec(X), pickle.loads(pickle.dumps(mcps2.Solver(A, 1e-4, 5.0)))
    assert_allclose(solver.encode(Y), X, atol=0.01)
    assert_allclose(solver.solve(Y).x, X, atol=0.01)
    assert_allclose(solver.solve_many(Y)[1].x, X[:, 1], atol=0.01)
    assert_allclose(mcps2.path(A, Y[:, 0], 5.0, lams=[0.1, 1e-4]).coefs[:, 1], X[:, 0], atol=0.01)


@pytest.mark.parametrize("search", [mcps2.recover, mcps2.reconstruct])
def test_the_noise_of_a_complex_measurement_counts_both_parts(search):
    A = RealLinear(True, False, m=150)
    noise = 0.01 * normal(np.random.default_rng(3), True, 150)
    y, level = A.matvec(A.signal()) + noise, np.sqrt(np.mean(abs(noise) ** 2))
    assert search(A, y).noise_std == pytest.approx(level, rel=0.1)
    assert search(A, y, noise_std=level).noise_std == pytest.approx(level)


def test_outliers_are_numbered_as_the_complex_measurements():
    A = RealLinear(True, False, m=40)
    y = A.matvec(A.signal()) + 1e-3 * normal(np.random.default_rng(3), True, 40)
    y[[5, 31]] += 9 + 9j, 7j
    found = mcps2.recover(A, y, noise="outliers")
    assert (found.support.tolist(), found.outliers.tolist()) == ([3, 17], [5, 31])


def test_a_real_domain_has_signs_and_subsets_and_a_complex_one_has_not():
    A = RealLinear(True, False)
    x = abs(A.signal())
    assert_allclose(mcps2.recover(A, A.matvec(x), positive=True).x, x, atol=1e-9)
    assert_allclose(mcps2.subsets(A, A.matvec(x), 2).coefs[:, 2], x, atol=1e-9)
    A = RealLinear(False, True)
    with pytest.raises(ValueError, match="positive has no meaning"):
        mcps2.recover(A, np.ones(24), positive=True)
    with pytest.raises(TypeError, match="A is complex"):
        mcps2.subsets(A, np.ones(24), 2)
    with pytest.raises(ValueError, match="gives only real numbers"):
        mcps2.recover(A, np.full(24, 1j))
    with pytest.raises(ValueError, match="A has 24 rows"):
        mcps2.recover(A, np.ones(23))


def pylops_maps():
    rng = np.random.default_rng(0)
    fft = pylops.signalprocessing.FFT(64, real=True, dtype="float64")
    kept = pylops.Restriction(
        33, np.r_[0, rng.choice(np.arange(1, 32), 16, False), 32], dtype=complex
    )
    M = pylops.MatrixMult(normal(rng, True, 30, 64), dtype=complex)
    blur = pylops.Diagonal(1 / (1 + 0.2j * np.arange(33)), dtype=complex)
    return {
        "real FFT": (kept @ fft, False),
        "filter": (fft.H @ blur @ fft, False),
        "real part first": (M @ pylops.Real(64), False),
        "real part last": (pylops.Real(30) @ M, True),
        "conjugate": (M @ pylops.Conj(64), True),
    }


@pytest.mark.parametrize(("A", "is_complex"), pylops_maps().values(), ids=pylops_maps())
def test_pylops_operators_that_are_not_complex_linear(A, is_complex):
    x = np.zeros(64, complex if is_complex else float)
    x[[9, 40]] = (1 + 2j, -1j) if is_complex else (1, -2)
    found = mcps2.recover(A, A @ x).x
    assert found.dtype == x.dtype
    assert_allclose(found, x, atol=1e-8)


@pytest.mark.parametrize("declared", [{"dtype": complex}, {"dtype": float, "clinear": False}, {}])
def test_numpys_real_fft_refuses_complex_input_and_still_serves(declared):
    A = SimpleNamespace(
        shape=(17, 32),
        matvec=np.fft.rfft,
        rmatvec=lambda r: 32 * np.fft.ifft(r, 32).real,
        **declared,
    )
    x = np.eye(32)[7]
    assert_allclose(mcps2.recover(A, np.fft.rfft(x)).x, x, atol=1e-9)


def test_a_wrong_adjoint_of_a_real_linear_map_is_refused():
    good = RealLinear(True, False)
    A = LinearOperator(good.shape, good.matvec, lambda r: good.rmatvec(r.conj()), dtype=complex)
    with pytest.raises(ValueError, match="rmatvec is not the conjugate transpose"):
        mcps2.recover(A, np.ones(24))


class Linop:
    """What sigpy's operators offer: shapes, a call and an adjoint, and no dtype."""

    def __init__(self, matrix, oshape, ishape):
        self.matrix, self.oshape, self.ishape = matrix, list(oshape), list(ishape)

    def __call__(self, x):
        assert list(x.shape) == self.ishape
        return (self.matrix @ x.ravel()).reshape(self.oshape)

    @property
    def H(self):
        return Linop(self.matrix.conj().T, self.ishape, self.oshape)


def with_dimensions(kind, M):
    if kind == "sigpy":
        return Linop(M, (2, 3, 4), (5, 6))
    A = pylops.MatrixMult(M, dtype=M.dtype)
    A.dimsd, A.dims = (2, 3, 4), (5, 6)
    return A


@pytest.mark.parametrize("kind", ["pylops", "sigpy"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_y_may_have_the_dimensions_of_the_operator(kind, is_complex):
    M = normal(np.random.default_rng(0), is_complex, 24, 30)
    A, X = with_dimensions(kind, M), RealLinear(True, is_complex).signal(2)
    Y = (M @ X).reshape(2, 3, 4, 2)
    solver = mcps2.Solver(A, 1e-3, 5.0)
    for y, x in ((Y, X), (np.asfortranarray(Y[..., 0]), X[:, 0]), (M @ X, X)):
        for found in (
            mcps2.recover(A, y).x,
            mcps2.reconstruct(A, y).x,
            mcps2.solve(A, y, 1e-3, 5.0).x,
            mcps2.lasso(A, y, 1e-2, x0=x.reshape(5, 6, *x.shape[1:])).x,
            mcps2.path(A, y, 5.0, lams=[1, 1e-3]).coefs[..., 1],
            solver.solve(y).x,
        ):
            assert found.dtype == x.dtype
            assert_allclose(found, x, atol=0.01)
    assert_allclose(solver.encode(Y), X, atol=0.01)
    if not is_complex:
        assert_allclose(mcps2.subsets(A, Y[..., 0], 2).coefs[:, 2], X[:, 0], atol=1e-9)
    with pytest.raises(ValueError, match=r"A gives \(24,\) or \(2, 3, 4\)"):
        mcps2.recover(A, Y[..., 0].T)


@pytest.mark.parametrize("kind", ["pylops", "sigpy"])
def test_values_per_column_may_have_the_dimensions_of_the_operator(kind):
    rng = np.random.default_rng(0)
    M, y = rng.standard_normal((24, 30)), rng.standard_normal(24)
    images = {"weights": rng.uniform(1, 2, (5, 6)), "positive": rng.random((5, 6)) < 0.5}
    expected = mcps2.lasso(M, y, 1.0, **{name: v.ravel() for name, v in images.items()})
    assert_allclose(
        mcps2.lasso(with_dimensions(kind, M), y, 1.0, **images).x, expected.x, atol=1e-6
    )


def test_sigpy_itself():
    linop = pytest.importorskip("sigpy").linop
    image = np.zeros((8, 8), complex)
    image[2, 5], image[6, 1] = 1j, 2
    A = linop.Multiply((8, 8), np.random.default_rng(0).random((8, 8)) < 0.6) * linop.FFT((8, 8))
    assert_allclose(mcps2.recover(A, A(image)).x, image.ravel(), atol=1e-9)


@pytest.mark.parametrize(
    ("A", "message"),
    [
        (SimpleNamespace(shape=(2, 2), matvec=np.negative), "no rmatvec"),
        (SimpleNamespace(rmatvec=np.negative, matvec=np.negative), "no shape"),
        (SimpleNamespace(op=np.negative), "matvec and rmatvec such as SciPy's LinearOperator"),
    ],
)
def test_what_is_no_operator_is_told_how_to_be_one(A, message):
    with pytest.raises(TypeError, match=message):
        mcps2.recover(A, [1, 2])
