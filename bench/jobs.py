"""The jobs that users bring, as seeded problems. Each builder returns A, y and the true x."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import fft, linalg, signal
from scipy.sparse.linalg import LinearOperator


def _spikes(rng, n, values):
    x = np.zeros(n, np.result_type(np.asarray(values), float))
    x[rng.choice(n, len(values), replace=False)] = values
    return x


def _signed(rng, k, least):
    return rng.choice([-1.0, 1], k) * rng.uniform(least, 1, k)


def _normal(rng, shape, is_complex):
    real = rng.standard_normal(shape)
    return (real + 1j * rng.standard_normal(shape)) / np.sqrt(2) if is_complex else real


def _phases(rng, k):
    return rng.uniform(0.5, 1, k) * np.exp(2j * np.pi * rng.random(k))


def _noisy(rng, A, x, snr_db):
    clean = A @ x
    sigma = 0.0 if snr_db is None else np.sqrt(np.mean(abs(clean) ** 2)) * 10 ** (-snr_db / 20)
    return A, clean + sigma * _normal(rng, clean.shape, np.iscomplexobj(clean)), x


def _convolution(h, n):
    centre = len(h) // 2
    return linalg.convolution_matrix(h, n)[centre : centre + n]


def _lags(v, lags, start):
    return np.column_stack([v[start - j : len(v) - j] for j in lags])


def _coloured(rng, n, pole):
    white = rng.standard_normal(n + 200)
    return signal.lfilter([np.sqrt(1 - pole**2)], [1, -pole], white)[200:]


def wavelets(side):
    """From a square image to its coefficients in db4 wavelets, and back. Needs PyWavelets."""
    import pywt

    basis, level = {"wavelet": "db4", "mode": "periodization"}, int(np.log2(side)) - 3

    def table(pixels):
        return pywt.coeffs_to_array(pywt.wavedec2(pixels, level=level, **basis))

    def to_pixels(x):
        bands = pywt.array_to_coeffs(x.reshape(side, side), slices, "wavedec2")
        return pywt.waverec2(bands, **basis)

    slices = table(np.zeros((side, side)))[1]
    return lambda pixels: table(pixels)[0].ravel(), to_pixels


def image(seed, side=64, fraction=0.3, sampling="scrambled", name="camera"):
    """The wavelet coefficients of one of PyWavelets' images, from a fraction of its DCT.

    A is an operator with orthonormal rows. They are drawn evenly for "uniform", and mostly from the
    low frequencies for "density", as in MRI. "scrambled" flips the pixels' signs at random first.
    The images have 512² pixels, which are averaged or repeated.
    """
    import pywt

    rng, n, full = np.random.default_rng(seed), side * side, max(side, 512)
    pixels = np.kron(getattr(pywt.data, name)(), np.ones((full // 512, full // 512)))
    pixels = pixels.reshape(side, full // side, side, -1).mean((1, 3)) / 255
    to_wavelets, to_pixels = wavelets(side)
    signs = rng.choice([-1.0, 1], (side, side)) if sampling == "scrambled" else 1
    odds = (1 + np.hypot(*np.indices((side, side))).ravel()) ** (-2.0 * (sampling == "density"))
    rows = np.sort(rng.choice(n, int(fraction * n), replace=False, p=odds / odds.sum()))

    def forward(x):
        return fft.dctn(signs * to_pixels(x), norm="ortho").ravel()[rows]

    def adjoint(r):
        spectrum = np.zeros(n)
        spectrum[rows] = r.ravel()
        return to_wavelets(signs * fft.idctn(spectrum.reshape(side, side), norm="ortho"))

    A = LinearOperator((rows.size, n), forward, adjoint, dtype=float)
    return _noisy(rng, A, to_wavelets(pixels), None)


def seismic(seed, n=500, k=25, snr_db=20, f0=20, dt=0.004):
    """Reflectors of either sign, seen through a Ricker wavelet."""
    rng, u = np.random.default_rng(seed), (np.pi * f0 * dt * np.arange(-40, 41)) ** 2
    x = _spikes(rng, n, _signed(rng, k, 0.2))
    return _noisy(rng, _convolution((1 - 2 * u) * np.exp(-u), n), x, snr_db)


def blur(seed, n=300, k=12, width=3, snr_db=30):
    """Positive peaks under a Gaussian blur."""
    rng, h = np.random.default_rng(seed), np.exp(-0.5 * (np.arange(-20, 21) / width) ** 2)
    return _noisy(rng, _convolution(h, n), _spikes(rng, n, rng.uniform(0.3, 1, k)), snr_db)


def long_blur(seed, n, snr_db=30):
    """One spike in a hundred samples, under a blur of five taps that is given as an operator."""
    rng, h = np.random.default_rng(seed), np.array([1, 4, 6, 4, 1]) / 16

    def convolve(v):
        return np.convolve(v.ravel(), h, "same")

    A = LinearOperator((n, n), convolve, convolve, dtype=float)
    return _noisy(rng, A, _spikes(rng, n, _signed(rng, n // 100, 0.3)), snr_db)


def hastie(seed, n=100, p=10, s=5, rho=0.35, snr=1.0, beta_type=2):
    """Hastie, Tibshirani and Tibshirani (2020): n samples of p correlated features.

    The s true ones are spread out for `beta_type` 1, and come first for 2.
    """
    rng, x = np.random.default_rng(seed), np.zeros(p)
    x[np.linspace(0, p - 1, s).round().astype(int) if beta_type == 1 else np.arange(s)] = 1
    z = rng.standard_normal((n, p))
    z[:, 1:] *= np.sqrt(1 - rho**2)
    X = signal.lfilter([1], [1, -rho], z, axis=1)
    sigma = np.sqrt(x @ linalg.toeplitz(rho ** np.arange(p)) @ x / snr)
    return X, X @ x + sigma * rng.standard_normal(n), x


def fir(seed, m=150, n=256, k=8, input_pole=0.9, noise_pole=0.0, snr_db=20):
    """A sparse impulse response, with a coloured input and perhaps coloured noise."""
    rng = np.random.default_rng(seed)
    A = _lags(_coloured(rng, m + n, input_pole), range(n), n)
    x = _spikes(rng, n, _signed(rng, k, 0.3))
    sigma = np.std(A @ x) * 10 ** (-snr_db / 20)
    return A, A @ x + sigma * _coloured(rng, m, noise_pole), x


def narx(seed, m=500, input_pole=0.0, sigma=0.02):
    """Piroddi and Spinelli (2003): y = 0.5y₁ + 0.8u₂ + u₁² − 0.05y₂² + 0.5; 4 lags, degree 3."""
    rng, count = np.random.default_rng(seed), m + 100
    u, e = 0.5 * _coloured(rng, count, input_pole), sigma * _coloured(rng, count, 0.0)
    y = np.zeros(count)
    for t in range(2, count):
        y[t] = 0.5 * y[t - 1] + 0.8 * u[t - 2] + u[t - 1] ** 2 - 0.05 * y[t - 2] ** 2 + 0.5 + e[t]
    Z = np.hstack([_lags(y, range(1, 5), 100), _lags(u, range(1, 5), 100)])
    terms = [c for degree in range(4) for c in combinations_with_replacement(range(8), degree)]
    true = {(): 0.5, (0,): 0.5, (5,): 0.8, (4, 4): 1, (1, 1): -0.05}
    A = np.column_stack([Z[:, list(term)].prod(axis=1) for term in terms])
    return A, y[100:], np.array([true.get(term, 0.0) for term in terms])


def outliers(seed, m=100, n=200, k=8, freedom=None, fraction=0.1):
    """Gross errors in a fraction of the rows, or Student's noise with that much `freedom`."""
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((m, n)), _spikes(rng, n, _signed(rng, k, 0.5))
    if freedom is not None:
        return A, A @ x + 0.3 * rng.standard_t(freedom, m), x
    e = 0.1 * rng.standard_normal(m) + _spikes(rng, m, 10 * rng.standard_normal(int(fraction * m)))
    return A, A @ x + e, x


def finite(seed, m=60, n=100, k=40, alphabet=(-1.0, 1.0), snr_db=40):
    """Non-zeros from a finite alphabet."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) / np.sqrt(m)
    return _noisy(rng, A, _spikes(rng, n, rng.choice(alphabet, k)), snr_db)


def gaussian(seed, m=200, n=1000, k=70, snr_db=60):
    """Independent Gaussian entries in A, and Gaussian non-zeros."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) / np.sqrt(m)
    return _noisy(rng, A, _spikes(rng, n, rng.standard_normal(k)), snr_db)


def compressible(seed, m=64, n=160, snr_db=30, matrix="gaussian"):
    """Entries that fall as one over their rank, under a Gaussian matrix or some rows of a DCT."""
    rng = np.random.default_rng(seed)
    if matrix == "dct":
        A = fft.dct(np.eye(n), axis=0, norm="ortho")[np.sort(rng.choice(n, m, replace=False))]
    else:
        A = rng.standard_normal((m, n)) / np.sqrt(m)
    return _noisy(rng, A, _spikes(rng, n, _signed(rng, n, 1) / np.arange(1, n + 1)), snr_db)


def pooled(seed, m=60, n=400, k=8, pools=6, snr_db=30):
    """Pooled tests: each sample goes into a few pools, and loads span a factor of ten."""
    rng = np.random.default_rng(seed)
    A = np.column_stack([_spikes(rng, m, np.ones(pools)) for _ in range(n)])
    return _noisy(rng, A, _spikes(rng, n, 10 ** rng.uniform(0, 1, k)), snr_db)


def tones(seed, m=80, frequencies=200, k=6, snr_db=20):
    """Sines and cosines on a twice oversampled grid of frequencies, at irregular times."""
    rng = np.random.default_rng(seed)
    phases = np.pi * np.outer(np.sort(rng.uniform(0, 1, m)), np.arange(1, frequencies + 1))
    A = np.c_[np.cos(phases), np.sin(phases)]
    return _noisy(rng, A, _spikes(rng, 2 * frequencies, _signed(rng, k, 0.3)), snr_db)


def steps(seed, n=200, k=6, snr_db=25):
    """A piecewise constant series, whose jumps are the non-zeros."""
    rng = np.random.default_rng(seed)
    return _noisy(rng, np.tri(n), _spikes(rng, n, _signed(rng, k, 0.4)), snr_db)


def complex_gaussian(seed, m=12, n=100, k=5, snr_db=60):
    """Complex Gaussian entries, and magnitudes between ½ and 1 with any phase."""
    rng = np.random.default_rng(seed)
    A = _normal(rng, (m, n), True) / np.sqrt(m)
    return _noisy(rng, A, _spikes(rng, n, _phases(rng, k)), snr_db)


def channel(seed, pilots=24, taps=128, k=6, snr_db=20):
    """The taps of a radio channel, from its response at random pilots among 512 carriers."""
    rng = np.random.default_rng(seed)
    cycles = np.outer(rng.choice(512, pilots, replace=False), np.arange(taps)) / 512
    A = np.exp(-2j * np.pi * cycles) / np.sqrt(pilots)
    return _noisy(rng, A, _spikes(rng, taps, _phases(rng, k)), snr_db)


def _rows(rng, n, k, width):
    X = np.zeros((n, width))
    values = rng.standard_normal((k, width))
    X[rng.choice(n, k, replace=False)] = values
    return X


def mmv(seed, m=25, n=100, k=10, snapshots=8, snr_db=20):
    """Multiple measurement vectors: Gaussian signals that share one support."""
    rng = np.random.default_rng(seed)
    X = _rows(rng, n, k, snapshots)
    return _noisy(rng, rng.standard_normal((m, n)) / np.sqrt(m), X, snr_db)


def groups(seed, m=60, n_groups=50, size=5, k=5, snr_db=30, within=0.0):
    """Runs of `size` columns that are zero together, and are correlated by `within`."""
    rng = np.random.default_rng(seed)
    x = _rows(rng, n_groups, k, size).ravel()
    A = rng.standard_normal((m, x.size))
    if within:
        common = np.repeat(rng.standard_normal((m, n_groups)), size, axis=1)
        A = np.sqrt(1 - within) * A + np.sqrt(within) * common
    return _noisy(rng, A / np.sqrt(m), x, snr_db)


def arrivals(seed, sensors=12, angles=90, k=4, snapshots=20, snr_db=10):
    """Directions of arrival at a line of sensors half a wavelength apart, on a grid of sines."""
    rng = np.random.default_rng(seed)
    A = np.exp(1j * np.pi * np.outer(np.arange(sensors), np.linspace(-1, 1, angles, False)))
    X = np.zeros((angles, snapshots), complex)
    powers = rng.uniform(0.5, 1, (k, 1))
    X[rng.choice(angles, k, replace=False)] = powers * _normal(rng, (k, snapshots), True)
    return _noisy(rng, A, X, snr_db)


def factors(seed, m=150, n_factors=30, k=4, snr_db=12):
    """Categorical features of two to eight levels, each as a centred indicator of every level.

    Returns the labels of the columns too.
    """
    rng = np.random.default_rng(seed)
    levels = rng.integers(2, 9, n_factors)
    A = np.hstack([np.eye(count)[rng.permutation(m) % count] for count in levels])
    labels = np.repeat(np.arange(n_factors), levels)
    x = np.zeros(labels.size)
    for factor in rng.choice(n_factors, k, replace=False):
        effects = rng.standard_normal(levels[factor])
        x[labels == factor] = rng.uniform(0.5, 1) * (effects - effects.mean()) / effects.std()
    return *_noisy(rng, A - A.mean(axis=0), x, snr_db), labels


def scan(seed, side=64, fraction=0.3, sampling="density", name="camera", snr_db=None):
    """The wavelet coefficients of an image with a smooth phase, from part of its spectrum.

    The frequencies are drawn as in `image`, and "scrambled" puts random phases on the pixels.
    """
    import pywt

    rng, n = np.random.default_rng(seed), side * side
    across, down = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    grey = getattr(pywt.data, name)().reshape(side, 512 // side, side, -1).mean((1, 3)) / 255
    pixels = grey * np.exp(1j * (2 * across * down + 1.5 * across + down**2))
    to_coefficients, to_pixels = wavelets(side)
    mask = np.exp(2j * np.pi * rng.random((side, side))) if sampling == "scrambled" else np.ones(1)
    radius = np.hypot(*np.meshgrid(*[fft.fftfreq(side, 1 / side)] * 2)).ravel()
    odds = (1 + radius) ** -2.0 if sampling == "density" else np.ones(n)
    rows = np.sort(rng.choice(n, int(fraction * n), replace=False, p=odds / odds.sum()))

    def forward(x):
        return fft.fft2(mask * to_pixels(x), norm="ortho").ravel()[rows]

    def adjoint(r):
        spectrum = np.zeros(n, complex)
        spectrum[rows] = r.ravel()
        return to_coefficients(mask.conj() * fft.ifft2(spectrum.reshape(side, side), norm="ortho"))

    A = LinearOperator((rows.size, n), forward, adjoint, dtype=complex)
    return _noisy(rng, A, to_coefficients(pixels), snr_db)
