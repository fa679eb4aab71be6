"""The prior of docs/model.md in NumPy, for posteriors that are enumerated."""

import numpy as np
from scipy.special import comb


def gaussian(x, mean, std):
    return np.exp(-0.5 * ((x - mean) / std) ** 2) / (np.sqrt(2 * np.pi) * std)


def slab_mixture(x, noise, blur=0.0):
    """The slab of docs/model.md, as a mixture over its three shapes and a grid of its scale.

    Returns the weight of each component, and along a new first axis its density at x. With `blur`,
    that is the density of an entry plus Gaussian noise of that standard deviation.
    """

    def density(mean, variance):
        return gaussian(x, mean, np.sqrt(variance + blur**2))

    step, visible = 0.2, 12 * noise**2
    scale = noise * np.exp(np.arange(0, 6, step)).reshape(-1, *[1] * x.ndim)
    normal = density(0, scale**2)
    bimodal = sum(density(sign * 0.944 * scale, (0.33 * scale) ** 2) for sign in (1, -1)) / 2
    heavy_tailed = sum(density(0, 2 * scale**2 / 4**i + visible) for i in range(5)) / 5
    weights = step / 4 * np.exp(-0.5 * visible / scale.ravel() ** 2)
    shapes = [normal, 0.95 * bimodal + 0.05 * normal, heavy_tailed]
    return np.tile(weights / 3, 3), np.concatenate(shapes)


def support_prior(size, n):
    """The prior probability of one support of that size, up to a factor."""
    return (1.0 + size) ** -1.5 / comb(n, np.minimum(size, n // 2))
