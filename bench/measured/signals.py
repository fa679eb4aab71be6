"""Measured signals as reconstruction jobs, and the textbook method for each.

The data are files NAME.npz in a folder that the caller names. docs/benchmarks.md credits them.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pywt
from scipy import fft, optimize
from scipy.sparse.linalg import LinearOperator


class Job(NamedTuple):
    A: object
    y: np.ndarray
    score: Callable  # of an x, in dB
    truth: np.ndarray | None = None


def load(folder, name):
    return np.load(Path(folder) / f"{name}.npz")


def decibels(truth, estimate):
    return 20 * np.log10(np.linalg.norm(truth) / np.linalg.norm(truth - estimate))


def _completion(forward, adjoint, n, data, seen, truth=None):
    """The seen entries of the data are y, and the score is the accuracy of the others."""

    def rmatvec(r):
        full = np.zeros(data.shape, data.dtype)
        full[seen] = r.ravel()
        return adjoint(full).ravel()

    y = data[seen]
    A = LinearOperator((y.size, n), lambda x: forward(x.ravel())[seen], rmatvec, dtype=data.dtype)
    return Job(A, y, lambda x: decibels(data[~seen], forward(x)[~seen]), truth)


def mri(folder, seed):
    """A brain from 8 coils, undersampled 8 times, in db4 wavelets.

    A tenth of the outer samples is scored.
    """
    file = load(folder, "mri")
    data = file["samples"].astype(complex)
    maps = file["maps"][0].astype(float) + 1j * file["maps"][1].astype(float)
    i, j = np.nonzero(file["mask"])
    is_central = (abs(i - 115) <= 12) & (abs(j - 90) <= 12)
    seen = is_central | (np.random.default_rng(seed).random(i.size) > 0.1)
    maps, sampled = fft.ifftshift(maps, (1, 2)), (slice(None), i - 115, j - 90)
    shape, wavelet = (240, 192), {"wavelet": "db4", "mode": "periodization"}

    def table(image):
        return pywt.coeffs_to_array(pywt.wavedec2(image, level=4, **wavelet))

    bands = table(np.zeros(shape))[1]

    def forward(x):
        image = pywt.waverec2(pywt.array_to_coeffs(x.reshape(shape), bands, "wavedec2"), **wavelet)
        return fft.fft2(maps * fft.ifftshift(image[:230, :180]), norm="ortho")[sampled]

    def adjoint(samples):
        spectra = np.zeros(maps.shape, complex)
        spectra[sampled] = samples
        image = fft.fftshift((maps.conj() * fft.ifft2(spectra, norm="ortho")).sum(0))
        return table(np.pad(image, ((0, 10), (0, 12))))[0]

    return _completion(forward, adjoint, 240 * 192, data, np.broadcast_to(seen, data.shape))


def seismic(folder, seed, traces):
    """A marine gather without half of its 60 traces, in the f-k domain, padded to `traces`."""
    data = load(folder, "seismic")["gather"][:, 280:792].astype(complex)
    seen = np.zeros(data.shape, bool)
    seen[np.random.default_rng(seed).choice(60, 30, replace=False)] = True

    def forward(x):
        return fft.ifft2(x.reshape(512, traces).T, norm="ortho")[:60]

    def adjoint(gather):
        return fft.fft2(gather, (traces, 512), norm="ortho").T

    truth = adjoint(data).ravel() if traces == 60 else None
    return _completion(forward, adjoint, traces * 512, data, seen, truth)


def nmr(folder, seed, name):
    """256 of the 2,048 points of a decay, mostly early ones, and a spectrum of 4,096."""
    data, odds = load(folder, "nmr")[name][:2048].astype(complex), np.exp(-np.arange(2048) / 1024)
    seen = np.zeros(2048, bool)
    seen[np.random.default_rng(seed).choice(2048, 256, replace=False, p=odds / odds.sum())] = True
    return _completion(
        lambda x: fft.ifft(x, norm="ortho")[:2048],
        lambda decay: fft.fft(decay, 4096, norm="ortho"),
        4096,
        data,
        seen,
    )


def jasper(folder, pixel):
    """A hyperspectral pixel and a library of 529 spectra. Every fourth band is scored."""
    file, seen = load(folder, "jasper"), np.arange(198) % 4 != 2
    A, y = file["library"].astype(float), file["pixels"][:, pixel].astype(float)
    return Job(A[seen], y[seen], lambda x: decibels(y[~seen], A[~seen] @ x))


def minerals(folder, seed):
    """A simulated mixture of 4 of 498 measured spectra, at 30 dB. The abundances are scored."""
    A, rng = load(folder, "usgs")["library"].astype(float), np.random.default_rng(seed)
    truth = np.zeros(498)
    truth[rng.choice(498, 4, replace=False)] = rng.dirichlet(np.ones(4))
    y = A @ truth
    y += rng.standard_normal(224) * np.sqrt(np.mean(y**2)) * 10**-1.5
    return Job(A, y, lambda x: decibels(truth, x), truth)


def ecg(folder, window, basis):
    """512 samples, compressed to 200 by a simulated sensor with 12 ones in a column.

    The trace is scored about its mean.
    """
    trace = load(folder, "ecg")["mv"][512 * window : 512 * (window + 1)].astype(float)
    ones = np.tile(np.arange(200)[:, None] < 12, 512)
    sensor = np.random.default_rng(window).permuted(ones, axis=0).astype(float)
    if basis == "dct":
        B = fft.dct(np.eye(512), norm="ortho")
    else:
        B = np.hstack(pywt.wavedec(np.eye(512), basis, "periodization", level=5))

    def score(x):
        return decibels(trace - trace.mean(), B @ x - trace.mean())

    return Job(sensor @ B, sensor @ trace, score, B.T @ trace)


def fista(A, y, share):
    """100 steps of PyLops' FISTA for ‖A‖ ≤ 1. The threshold is a share of the top correlation."""
    import pylops

    eps = 2 * share * abs(A.H @ y).max()
    operator = pylops.aslinearoperator(A)
    return pylops.optimization.sparsity.fista(operator, y, niter=100, eps=eps, alpha=1.0)[0]


def ist(A, y, share):
    """400 steps of soft thresholding, down to a share of the top correlation."""
    x = np.zeros(A.shape[1], complex)
    for threshold in abs(A.H @ y).max() * np.geomspace(0.98, share, 400):
        x += A.H @ (y - A @ x)
        x *= np.maximum(1 - threshold / np.maximum(abs(x), 1e-300), 0)
    return x


def nnls(A, y, lam):
    """The non-negative Lasso, solved exactly. One more row stands for its linear term."""
    tiny = 1e-5
    rows = np.vstack([A, np.full(A.shape[1], tiny)])
    return optimize.nnls(rows, np.r_[y, -lam / tiny], maxiter=50000)[0]


def bsbl(A, y, block):
    """20 steps of block sparse Bayesian learning (BSBL-BO; Zhang and Rao, 2013), without noise."""
    scale = np.ones(A.shape[1])
    for _ in range(20):
        H = np.linalg.solve((A * scale) @ A.T + 1e-10 * np.eye(y.size), A)
        x = scale * (y @ H)
        ratio = (x**2).reshape(-1, block).sum(1) / (A * H).sum(0).reshape(-1, block).sum(1)
        scale = np.repeat(np.sqrt(ratio), block)
    return x
