r"""
Directions of arrival
=====================

Twelve antennas in a line, half a wavelength apart, record 20 snapshots of four sources. A plane
wave from the angle :math:`θ` reaches antenna :math:`k` with the phase :math:`π k \sin(θ)`. That
*steering vector* is one column of a complex matrix :math:`A`, for each angle on a grid:

.. math:: Y = A X + \text{noise}

The amplitudes change between snapshots but the directions do not, so the columns of :math:`X` share
one support. This is the problem of *multiple measurement vectors*, which `~mcps2.recover` solves
when ``y`` has several columns. The data are simulated, with the sources on the grid.
"""

import matplotlib.pyplot as plt
import numpy as np

import mcps2

rng = np.random.default_rng(0)
degrees = np.arange(-60, 61, 2)
A = np.exp(1j * np.pi * np.outer(np.arange(12), np.sin(np.radians(degrees))))


def waves(*shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


sources = np.isin(degrees, [-30, 4, 10, 40])
Y = A[:, sources] @ (waves(4, 20) * [[1], [1], [0.8], [0.4]]) + 0.2 * waves(12, 20)

result = mcps2.recover(A, Y)
print(f"directions {degrees[result.support]}, confidence {result.confidence:.2f}")
assert degrees[result.support].tolist() == [-30, 4, 10, 40]

# %%
# A beamformer steers the antennas to each direction in turn. It merges the two sources that are 6°
# apart.

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(degrees, np.linalg.norm(A.conj().T @ Y, axis=1) / 12, color="0.6", label="beamformer")
magnitudes = np.linalg.norm(result.x[result.support], axis=1)
ax.stem(degrees[result.support], magnitudes, basefmt=" ", label="recover")
ax.set(xlabel="direction in degrees", ylabel="magnitude", ylim=(0, None))
ax.legend(frameon=False)
plt.show()
