"""`recover` on long records: calcium traces, and correlated noise on many rows.

The folder holds signals/calcium.npz and dynamics/, which measured/records.py reads. The traces are
by Chen and others (2013), as collected by Rupprecht and others (2021): GCaMP6 at 60 Hz, with spikes
from an electrode.
"""

import time
import warnings
from pathlib import Path

import numpy as np
from common import duration, limited_to, machine, parser, peak_growth, print_table
from measured import records, signals
from scipy import optimize, signal
from scipy.sparse.linalg import LinearOperator

import mcps2


def calcium(folder, cell, frames, repeats=1):
    """The decay as an operator, the trace over its baseline, and the electrode's spikes."""
    data = signals.load(folder / "signals", "calcium")
    y, spikes = (
        np.tile(data[key][cell, :frames].astype(float), repeats) for key in ("dff", "spikes")
    )
    decay = np.exp(-1 / (60 * (0.5 if cell < 4 else 1.25)))  # GCaMP6f, and GCaMP6s

    def forward(x):
        return signal.lfilter([1], [1, -decay], x.ravel())

    A = LinearOperator((y.size, y.size), forward, lambda r: forward(r[::-1])[::-1], dtype=float)
    return A, y - np.percentile(y, 15), spikes


def oasis(A, y, lam=1.0):
    """Non-negative deconvolution as isotonic regression (Friedrich, Zhou and Paninski, 2017)."""
    decay = (A @ np.eye(1, y.size)[0])[1]
    tail = decay ** np.arange(y.size)
    target = y - lam * np.r_[np.full(y.size - 1, 1 - decay), 1]
    # The squares of a long tail would underflow, so the weights are centred on 1.
    weights = (tail / np.sqrt(tail[-1])) ** 2
    fit = np.maximum(optimize.isotonic_regression(target / tail, weights=weights).x, 0)
    return np.diff(fit, prepend=0) * tail


def score(x, spikes):
    """The correlation after smoothing over 0.1 s."""
    window = signal.windows.gaussian(49, 6)
    return np.corrcoef(np.convolve(x, window, "same"), np.convolve(spikes, window, "same"))[0, 1]


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def traces(folder, cells, frames):
    for cell in cells:
        A, y, _ = calcium(folder, cell, frames)
        short, short_time = timed(mcps2.recover, A, y, positive=True)
        A, y, _ = calcium(folder, cell, frames, repeats=4)
        _, repeated_time = timed(mcps2.recover, A, y, positive=True)
        A, y, spikes = calcium(folder, cell, 4 * frames)
        (long, long_time), grown = peak_growth(
            lambda A=A, y=y: timed(mcps2.recover, A, y, positive=True)
        )
        peer, peer_time = timed(oasis, A, y)
        yield (
            cell,
            f"{short.support.size}; {long.support.size}",
            f"{duration(short_time)}; {duration(long_time)}",
            f"{long_time / short_time:.1f}",
            f"{repeated_time / short_time:.1f}",
            f"{grown:.0f} MiB",
            f"{score(long.x, spikes):.2f}",
            f"{score(peer, spikes):.2f} in {duration(peer_time)}",
        )


def correlated_noise(folder, name):
    X, y = records.narx(folder / "dynamics", name)
    seconds = [
        timed(mcps2.MCPS2Regressor(noise=noise).fit, X, y)[1] for noise in ("white", "correlated")
    ]
    yield (
        name,
        f"{X.shape[0]:,} × {X.shape[1]}",
        *map(duration, seconds),
        f"{seconds[1] / seconds[0]:.1f}",
    )


def main():
    options = parser(__doc__)
    options.add_argument("folder", type=Path)
    arguments = options.parse_args()
    cells, frames, record = (
        ([0], 900, "exchanger") if arguments.quick else (range(8), 3600, "silverbox")
    )
    warnings.simplefilter("ignore", mcps2.FitWarning)
    print(machine())
    with limited_to(1):
        header = ["cell", "non-zeros", "time", "ratio", "repeated", "memory", "score", "OASIS"]
        print_table(header, traces(arguments.folder, cells, frames))
        header = ["record", "shape", "white", "correlated", "ratio"]
        print_table(header, correlated_noise(arguments.folder, record))


if __name__ == "__main__":
    main()
