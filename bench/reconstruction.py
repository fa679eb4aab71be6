"""`reconstruct` against spgl1, LassoCV and `recover`, and `recover` on nearly dense signals."""

import time
import warnings
from functools import partial

import jobs
import numpy as np
import spgl1
from common import FIGURES, duration, limited_to, machine, parser, peak_growth, print_table
from scipy import linalg
from sklearn.linear_model import LassoCV

import mcps2

DECONVOLUTIONS = {
    "blur": jobs.blur,
    "seismic": jobs.seismic,
    "seismic at 10 dB": lambda seed: jobs.seismic(seed, snr_db=10),
}
REGRESSIONS = [
    {"p": 10, "snr": 2},
    {"p": 20, "s": 10, "snr": 6},
    {"p": 10, "snr": 0.25},
    {"p": 1000, "snr": 1.22},
    {"p": 1000, "rho": 0.7, "snr": 6},
    {"p": 1000, "snr": 6},
]


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def error(estimate, x):
    return np.linalg.norm(estimate - x) / np.linalg.norm(x)


def psnr(estimate, x):
    """The wavelets are orthonormal, and the pixels lie between 0 and 1."""
    return -10 * np.log10(np.mean((estimate - x) ** 2))


def covered(result, x):
    """For each true non-zero, whether it lies within two standard deviations."""
    return (np.abs(result.x - x) <= 2 * result.std)[x != 0]


def basis_pursuit(A, y):
    return spgl1.spg_bp(A, y)[0]


def images(quick):
    def row(sampling, side):
        A, y, x = jobs.image(0, side, sampling=sampling)
        (ours, seconds), (theirs, peer) = timed(mcps2.reconstruct, A, y), timed(basis_pursuit, A, y)
        decibels = [f"{psnr(estimate, x):.2f}" for estimate in (ours.x, theirs, A.rmatvec(y))]
        held = f"{covered(ours, x).mean():.0%}"
        return sampling, f"{side}²", *decibels, duration(seconds), duration(peer), held

    header = ["sampling", "size", "ours, dB", "spgl1", "Aᵀy", "our time", "spgl1's", "in ± 2 std"]
    sides = [64] if quick else [64, 128, 256]
    samplings = ("scrambled", "density", "uniform")
    print_table(header, (row(sampling, side) for sampling in samplings for side in sides))


def beside_recover(title, builders, count):
    def row(name, build):
        seen, held = [], []
        for seed in range(count):
            A, y, x = build(seed)
            (ours, seconds), (sparse, own) = (
                timed(mcps2.reconstruct, A, y),
                timed(mcps2.recover, A, y),
            )
            seen.append((error(ours.x, x), error(sparse.x, x), seconds, own))
            held.extend(covered(ours, x))
        means = np.mean(seen, axis=0)
        return (
            name,
            *(f"{e:.3g}" for e in means[:2]),
            *map(duration, means[2:]),
            f"{np.mean(held):.0%}",
        )

    header = [title, "mean error", "`recover`'s", "time", "`recover`'s", "in ± 2 std"]
    print_table(header, (row(*item) for item in builders.items()))


def deconvolution(quick):
    beside_recover("job", DECONVOLUTIONS, 1 if quick else 20)


def sparse(quick):
    shapes = [(20, 100, 5), (200, 1000, 60), (800, 4000, 250)][: 2 if quick else None]
    builders = {
        f"{m} × {n}, k = {k}": lambda seed, m=m, n=n, k=k: jobs.gaussian(seed, m, n, k)
        for m, n, k in shapes
    }
    beside_recover("exactly sparse, at 60 dB", builders, 1 if quick else 10)


def regression(quick):
    def row(cell):
        covariance = linalg.toeplitz(cell.get("rho", 0.35) ** np.arange(cell["p"]))
        seen, held = [], []
        for seed in range(1 if quick else 12):
            X, y, x = jobs.hastie(seed, **cell)
            ours, lasso = mcps2.reconstruct(X, y), LassoCV(fit_intercept=False).fit(X, y)
            noise = x @ covariance @ x / cell["snr"]
            seen.append([1 + e @ covariance @ e / noise for e in (ours.x - x, lasso.coef_ - x)])
            held.extend(covered(ours, x))
        name = ", ".join(f"{key} = {value}" for key, value in cell.items())
        return name, *(f"{e:.3f}" for e in np.mean(seen, axis=0)), f"{np.mean(held):.0%}"

    header = ["`hastie`", "relative test error", "`LassoCV`'s", "in ± 2 std"]
    print_table(header, map(row, REGRESSIONS[: 3 if quick else None]))


def nearly_dense(quick):
    """A solve takes longer the more non-zeros it leaves, so two are timed."""

    def row(m, n, k):
        seen = []
        for seed in range(1 if quick else 10):
            A, y, x = jobs.gaussian(seed, m, n, k)
            found, seconds = timed(mcps2.recover, A, y)
            solves = [timed(mcps2.solve, A, y, 0.05, d)[1] for d in (1.0, np.abs(x).max())]
            seen.append((error(found.x, x) < 0.02, seconds, *solves))
        share, times = np.mean(seen, axis=0)[0], np.median(seen, axis=0)[1:]
        return f"{m} × {n}, k = {k}", f"{share:.0%}", *map(duration, times)

    header = [
        "`recover`",
        "error under 0.02",
        "time",
        "`solve`, λ = 0.05, d = 1",
        "the largest entry as d",
    ]
    shapes = [(200, 1000, 80)] if quick else [(800, 4000, k) for k in (340, 380)]
    print_table(header, (row(*shape) for shape in shapes))


def coverage(quick):
    def row(m, n, k, snr_db):
        problems = [
            jobs.gaussian(seed, m, n, k, snr_db) for seed in range(1 + (not quick) * 500 // k)
        ]
        held = np.concatenate([covered(mcps2.reconstruct(A, y), x) for A, y, x in problems])
        return f"{m} × {n}, k = {k}, {snr_db} dB", f"{held.mean():.1%}", held.size

    shapes = [(30, 100, 5, 40), (100, 300, 20, 30), (100, 300, 20, 20), (1000, 3000, 300, 40)]
    header = ["Gaussian non-zeros", "in ± 2 std", "of"]
    print_table(header, (row(*shape) for shape in shapes[: 2 if quick else None]))


def large(quick):
    def row(name, A, y, x):
        pair = timed(lambda: A.rmatvec(A.matvec(x)))[1]
        (ours, seconds), grown = peak_growth(lambda: timed(mcps2.reconstruct, A, y))
        cost = duration(seconds), f"{2 * seconds / pair:.0f}", f"{grown:.0f}"
        return name, f"{x.size:,}", f"{error(ours.x, x):.3f}", *cost

    growing = {
        "scrambled image": (partial(jobs.image, 0), [256, 1024]),
        "image by density": (partial(jobs.image, 0, sampling="density"), [128, 512]),
        "blurred spikes": (partial(jobs.long_blur, 0), [30_000, 300_000]),
    }
    rows = (
        row(name, *build(size))
        for name, (build, sizes) in growing.items()
        for size in sizes[: 1 if quick else None]
    )
    print_table(["job", "unknowns", "error", "time", "in products", "MiB"], rows)


def limits(quick):
    """Problems on which the error bars or the warnings are known to fail."""

    def row(name, build, count, share_of_noise):
        errors, held, n_warned = [], [], 0
        for seed in range(count):
            A, y, x = build(seed)
            level = share_of_noise and share_of_noise * np.std(y - A @ x)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                ours = mcps2.reconstruct(A, y, noise_std=level)
            errors.append(error(ours.x, x))
            held.extend(covered(ours, x))
            n_warned += bool(caught)
        return name, f"{np.mean(errors):.2f}", f"{np.mean(held):.0%}", f"{n_warned} of {count}"

    count = 2 if quick else 40
    sparse = partial(jobs.gaussian, m=100, n=300, k=20, snr_db=20)
    cases = [
        ("100 × 300, k = 20, 20 dB, half the true noise_std", sparse, count, 0.5),
        ("64 × 160, compressible, 30 dB, the true noise_std", jobs.compressible, count, 1),
        ("the same under a DCT", partial(jobs.compressible, matrix="dct"), count, 1),
        ("seismic, 300 spikes in 6,000 samples", partial(jobs.seismic, n=6000, k=300), 3, None),
    ]
    rows = (row(*case) for case in cases[: 3 if quick else None])
    print_table(["problem", "mean error", "in ± 2 std", "warned"], rows)


def figure(quick):
    if quick:
        return
    import matplotlib.pyplot as plt

    side = 256
    A, y, x = jobs.image(0, side)
    panels = {"true": x, "spgl1": basis_pursuit(A, y), "reconstruct": mcps2.reconstruct(A, y).x}
    drawing, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
    for ax, (name, estimate) in zip(axes, panels.items(), strict=True):
        ax.imshow(jobs.wavelets(side)[1](estimate), cmap="gray", vmin=0, vmax=1)
        ax.set_title(name if estimate is x else f"{name}, {psnr(estimate, x):.1f} dB")
        ax.set_axis_off()
    drawing.savefig(FIGURES / "reconstruction.png", dpi=100)


PARTS = (images, deconvolution, regression, sparse, nearly_dense, coverage, large, limits, figure)

if __name__ == "__main__":
    by_name = {part.__name__: part for part in PARTS}
    command = parser(__doc__)
    command.add_argument(
        "--parts", nargs="+", choices=by_name, default=by_name, help="default: all"
    )
    options = command.parse_args()
    print(machine())
    with limited_to(1):
        for name in options.parts:
            by_name[name](options.quick)
