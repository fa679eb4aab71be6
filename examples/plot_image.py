"""
An undersampled image
=====================

A single-pixel camera records no pixels. Each measurement is the sum of the scene under another
pattern of weights, and the aim is to take far fewer of them than the image has pixels. That can
work because a photograph is *compressible*: in a wavelet basis :math:`W`, a few coefficients
:math:`x` are large and most are small. With the patterns as the rows of :math:`Φ`,

.. math:: y = Φ W x

Hardly any coefficient is exactly zero, so this is a job for `~mcps2.reconstruct`. The photograph is
PyWavelets' ``camera``, by Lav Varshney (CC0). The measurements are simulated from it.
"""

import matplotlib.pyplot as plt
import numpy as np
import pywt
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator

import mcps2

image = pywt.data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)) / 255
wavelets = {"wavelet": "db4", "mode": "periodization"}
_, bands = pywt.coeffs_to_array(pywt.wavedec2(image, level=4, **wavelets))


def analyse(pixels):
    return pywt.coeffs_to_array(pywt.wavedec2(pixels, level=4, **wavelets))[0].ravel()


def synthesise(x):
    return pywt.waverec2(pywt.array_to_coeffs(x.reshape(256, 256), bands, "wavedec2"), **wavelets)


# %%
# The patterns are cosines with random signs, 30 % as many as there are pixels. Stored, the matrix
# would take 10 GB. An operator needs only the product and its transpose.

rng = np.random.default_rng(0)
n, m = image.size, int(0.3 * image.size)
signs, rows = rng.choice([-1, 1], n), np.sort(rng.choice(n, m, replace=False))


def measure(pixels):
    return dct(signs * pixels.ravel(), norm="ortho")[rows]


def back_project(y):
    return (signs * idct(np.bincount(rows, y, n), norm="ortho")).reshape(image.shape)


A = LinearOperator(
    (m, n), matvec=lambda x: measure(synthesise(x)), rmatvec=lambda y: analyse(back_project(y))
)
y = measure(image)

# %%
# The usual method is Lasso, here with a small penalty because there is no noise.
# `~mcps2.reconstruct` has nothing to tune. It learns the distribution of the coefficients from
# ``y``, and that large ones lie together, along edges.

estimates = {
    "lasso": synthesise(mcps2.lasso(A, y, lam=0.005, tol=0.05).x),
    "reconstruct": synthesise(mcps2.reconstruct(A, y).x),
}

figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
axes[0].imshow(image, cmap="gray", vmin=0, vmax=1)
axes[0].set_title("the scene")
for ax, (name, estimate) in zip(axes[1:], estimates.items(), strict=True):
    ax.imshow(estimate, cmap="gray", vmin=0, vmax=1)
    ax.set_title(f"{name}: PSNR {-10 * np.log10(np.mean((estimate - image) ** 2)):.1f} dB")
for ax in axes:
    ax.set_axis_off()
plt.show()
