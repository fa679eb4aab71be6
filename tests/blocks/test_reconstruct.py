"""`reconstruct` on complex data, shared supports and groups: its error and its error bars."""

import jobs
import numpy as np
import pytest
import spgl1
from block_oracles import KINDS, normal

import mcps2


@pytest.mark.laborious
@pytest.mark.parametrize("kind", KINDS)
def test_reconstruct_gains_from_blocks_and_knows_its_error(kind):
    complex_A, complex_y, signals, has_groups = KINDS[kind]
    rng, n = np.random.default_rng(11), 600
    labels = rng.permutation(n) // (3 if has_groups else 1)
    sizes = rng.permutation(np.arange(1, labels.max() + 2) ** -1.2)[labels]
    x = np.squeeze(sizes[:, None] * normal(rng, (n, signals), complex_y))
    A = normal(rng, (200, n), complex_A)
    result = mcps2.reconstruct(A, A @ x, groups=labels)
    assert result.std.shape == x.shape
    assert result.inclusion.shape == (n,)
    assert 0.5 < np.linalg.norm(result.std) / np.linalg.norm(result.x - x) < 2
    assert np.mean(abs(result.x - x) <= 2 * result.std) > 0.85

    # The same problem, with each real number by itself.
    X = x.reshape(n, -1)
    if complex_A:
        A, X = np.block([[A.real, -A.imag], [A.imag, A.real]]), np.vstack([X.real, X.imag])
    X = np.ascontiguousarray(X).view(float)
    apart = np.column_stack([mcps2.reconstruct(A, A @ column).x for column in X.T])
    assert np.linalg.norm(result.x - x) < np.linalg.norm(apart - X)


@pytest.mark.laborious
@pytest.mark.parametrize("sampling", ["scrambled", "density"])
def test_a_complex_image_is_more_accurate_than_by_basis_pursuit(sampling):
    A, y, x = jobs.scan(1, 64, sampling=sampling)
    peer = spgl1.spg_bp(A, y, iscomplex=True, iter_lim=300)[0]
    assert np.linalg.norm(mcps2.reconstruct(A, y).x - x) < np.linalg.norm(peer - x)
