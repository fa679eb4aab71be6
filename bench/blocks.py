"""Complex data, shared supports and groups: recovery and speed against peers.

adelie needs NumPy 1, and is left out of an environment that lacks it. The parts take about this
long on one core: recovery 6 min, shared 1, groups 5, complex 1, image 3.
"""

import time
import warnings
from functools import partial
from importlib.util import find_spec

import jobs
import numpy as np
from common import duration, limited_to, machine, median_times, parser, print_table

import mcps2

# The first seed of the recovery table. Lower ones served for tuning.
FIRST_SEED = 10_000
SUPPORT_JOBS = {
    "complex Gaussian, m = 10": partial(jobs.complex_gaussian, m=10),
    "complex Gaussian, m = 12": partial(jobs.complex_gaussian, m=12),
    "channel, 16 pilots": partial(jobs.channel, pilots=16),
    "mmv": jobs.mmv,
    "mmv, m = 15 at 40 dB": partial(jobs.mmv, m=15, snr_db=40),
    "groups": lambda seed: (*jobs.groups(seed), np.arange(250) // 5),
    "arrivals": jobs.arrivals,
    "factors": jobs.factors,
}


def sizes(X, labels):
    """Each group's norm. The labels count from 0."""
    return np.sqrt(np.bincount(labels, (abs(X.reshape(len(X), -1)) ** 2).sum(axis=1)))


def omp(A, Y, labels, k, sigma):
    """Orthogonal matching pursuit on blocks, which is simultaneous OMP for several signals."""
    unit, chosen, R = A / np.linalg.norm(A, axis=0), [], Y
    for _ in range(k):
        chosen.append(np.argmax(sizes(unit.conj().T @ R, labels) / np.sqrt(np.bincount(labels))))
        columns = np.isin(labels, chosen)
        fit = np.linalg.lstsq(A[:, columns], Y, rcond=None)[0]
        R = Y - A[:, columns] @ fit
    return np.isin(np.arange(labels.max() + 1), chosen) * 1.0


def by_spgl1(A, Y, labels, k, sigma):
    """Basis pursuit denoising in the norm of blocks, at the true noise level."""
    import spgl1
    from scipy.sparse.linalg import LinearOperator
    from spgl1.spgl1 import oneprojector

    (m, n), signals = A.shape, Y.shape[1]
    owner = np.repeat(labels, signals)

    def project(x, weights, tau):
        norms = sizes(x, owner)
        return x * (oneprojector(norms, 1, tau) / np.where(norms > 0, norms, 1))[owner]

    wide = LinearOperator(
        (m * signals, n * signals),
        lambda x: (A @ x.reshape(n, signals)).ravel(),
        lambda r: (A.conj().T @ r.reshape(m, signals)).ravel(),
        dtype=Y.dtype,
    )
    x = spgl1.spgl1(
        wide,
        Y.ravel(),
        sigma=sigma * np.sqrt(Y.size),
        iscomplex=np.iscomplexobj(Y),
        iter_lim=1000,
        project=project,
        primal_norm=lambda x, weights: sizes(x, owner).sum(),
        dual_norm=lambda x, weights: sizes(x, owner).max(),
    )[0]
    return sizes(x, owner)


def sparse_bayesian(A, Y, labels, k, sigma):
    """Sparse Bayesian learning with one variance per block, at the true noise level.

    It follows Wipf and Rao (2007), with MacKay's fixed-point update.
    """
    variances, signals = np.ones(labels.max() + 1), Y.shape[1]
    for _ in range(500):
        own = variances[labels]
        solved = np.linalg.solve((A * own) @ A.conj().T + sigma**2 * np.eye(len(A)), A)
        mean = own[:, None] * (solved.conj().T @ Y)
        determined = np.bincount(labels, own * np.einsum("ij,ij->j", A.conj(), solved).real)
        before, variances = variances, sizes(mean, labels) ** 2 / (signals * determined + 1e-300)
        if abs(variances - before).max() <= 1e-6 * variances.max():
            break
    return sizes(mean, labels)


def recovery(quick):
    """The peers are told the number of blocks and the noise, and their k largest blocks count."""
    peers = {"OMP": omp, "spgl1": by_spgl1, "sparse Bayesian learning": sparse_bayesian}

    def row(name, build):
        seen = []
        for seed in range(FIRST_SEED, FIRST_SEED + (3 if quick else 200)):
            A, y, x, *groups = build(seed)
            labels = groups[0] if groups else np.arange(len(x))
            truth = sizes(x, labels) > 0
            ours = mcps2.recover(A, y, groups=labels)
            is_right = np.array_equal(ours.support, np.flatnonzero(truth[labels]))
            told = labels, truth.sum(), np.sqrt(np.mean(abs(y - A @ x) ** 2))
            found = [peer(A, y.reshape(len(y), -1), *told) for peer in peers.values()]
            hits = [size[truth].min() > size[~truth].max() for size in found]
            seen.append((is_right, *hits, ours.confidence > 0.9 and not is_right, ours.solve_time))
        shares = [f"{100 * share:.1f}" for share in np.mean(seen, axis=0)[:-1]]
        return name, *shares, duration(np.median(seen, axis=0)[-1])

    header = ["exact support, %", "`recover`", *peers, "confident and wrong", "our median time"]
    print_table(header, (row(*item) for item in SUPPORT_JOBS.items()))


def race(label, problems, repeats):
    """A row of median times. A peer's problem is left out where it ends lower than we do."""
    ratios, times, excess, n_lost = [], [], {}, 0
    for contenders, objective in problems:
        seconds, values = median_times(contenders, repeats, interleaved=False)
        own = objective(values.pop("ours"))
        gaps = {name: objective(value) / own - 1 for name, value in values.items()}
        for name, gap in gaps.items():
            excess.setdefault(name, []).append(gap)
        if min(gaps.values()) < -1e-9:
            n_lost += 1
            continue
        times.append(seconds)
        ratios.append(min(seconds[name] for name in values) / seconds["ours"])
    peers = ", ".join(
        f"{name} {duration(np.median([own[name] for own in times]))} ({np.median(gaps):+.0e})"
        for name, gaps in excess.items()
    )
    ours = duration(np.median([own["ours"] for own in times]))
    return label, ours, peers, f"**{np.median(ratios):.1f}**", f"{n_lost} of {n_lost + len(ratios)}"


RACE_HEADER = ["ours", "competitors (their excess objective)", "speed-up", "one ends lower"]


def shared(quick):
    """With γ = d/λ, skglm's MCP is our penalty inside the ball, and no row reaches the bound."""
    from skglm import GeneralizedLinearEstimator
    from skglm.datafits import QuadraticMultiTask
    from skglm.penalties import BlockMCPenalty
    from skglm.solvers import MultiTaskBCD

    def problem(seed, m, n, k, signals, share):
        A, Y, X = jobs.mmv(seed, m, n, k, signals, snr_db=30)
        A, d = np.asfortranarray(A), 1.5 * np.linalg.norm(X, axis=1).max()
        threshold = share * np.linalg.norm(A.T @ Y, axis=1).max()
        lam, Y = threshold / d, np.asfortranarray(Y)
        solver = MultiTaskBCD(fit_intercept=False, tol=1e-4 * threshold / m)
        model = GeneralizedLinearEstimator(
            QuadraticMultiTask(), BlockMCPenalty(threshold / m, m / lam), solver
        )

        def bare():
            model.datafit.initialize(A, Y)
            return solver.solve(A, Y, model.datafit, model.penalty)[0]

        def objective(x):
            norms = np.minimum(np.linalg.norm(x, axis=1), d)
            return 0.5 * np.sum((Y - A @ x) ** 2) + lam * np.sum(norms * (d - norms / 2))

        return {"ours": lambda: mcps2.solve(A, Y, lam, d).x, "skglm": bare}, objective

    shapes = [(25, 100, 5, 8), (300, 1000, 30, 10), (300, 5000, 20, 50), (5000, 500, 30, 5)]
    rows = (
        race(
            f"{m} × {n}, T = {signals}, at {share}",
            (problem(seed, m, n, k, signals, share) for seed in range(1 if quick else 5)),
            3,
        )
        for m, n, k, signals in shapes[: 1 if quick else None]
        for share in (0.1, 0.01)
    )
    print_table(["`solve`, shared support", *RACE_HEADER], rows)


def groups(quick):
    import celer
    import skglm

    def problem(seed, m, count, size, k, within, share):
        A, y, _ = jobs.groups(seed, m, count, size, k, 20, within)
        A, labels = np.asfortranarray(A), np.arange(count * size) // size
        lam = share * sizes(A.T @ y, labels).max()
        own = {"alpha": lam / m, "fit_intercept": False, "weights": np.ones(count)}

        def by_adelie():
            import adelie

            state = adelie.grpnet(
                A,
                adelie.glm.gaussian(y),
                groups=np.arange(count) * size,
                penalty=np.ones(count),
                lmda_path=np.array([lam / m]),
                intercept=False,
                early_exit=False,
                progress_bar=False,
            )
            return state.betas.toarray()[-1]

        contenders = {
            "ours": lambda: mcps2.lasso(A, y, lam, groups=labels).x,
            **({"adelie": by_adelie} if find_spec("adelie") else {}),
            "celer": lambda: celer.GroupLasso(size, **own).fit(A, y).coef_,
            "skglm": lambda: skglm.GroupLasso(size, tol=1e-4 * lam / m, **own).fit(A, y).coef_,
        }
        return contenders, lambda x: 0.5 * np.sum((y - A @ x) ** 2) + lam * sizes(x, labels).sum()

    shapes = [
        (60, 50, 5, 5, 0),
        (300, 200, 5, 10, 0),
        (300, 200, 5, 10, 0.8),
        (1000, 1000, 10, 20, 0),
        (1000, 100, 100, 3, 0),
        (5000, 100, 5, 10, 0),
    ]
    rows = (
        race(
            f"{m} × {count} groups of {size}{f', ρ = {within}' * (within > 0)}, at {share}",
            (problem(seed, m, count, size, k, within, share) for seed in range(1 if quick else 3)),
            3,
        )
        for m, count, size, k, within in shapes[: 1 if quick else None]
        for share in (0.1, 0.01)
    )
    print_table(["`lasso`, groups", *RACE_HEADER], rows)


def complex_cost(quick):
    """The real problem has the real part of A, and the magnitudes of x with random signs."""

    def row(m, n, k, order):
        seen = []
        for seed in range(1 if quick else 20 if n <= 1000 else 3):
            A, y, x = jobs.complex_gaussian(seed, m, n, k)
            A, B = np.asarray(A, order=order), np.asarray(np.sqrt(2) * A.real, order=order)
            z = B @ (abs(x) * np.sign(x.real)) + np.sqrt(2) * (y - A @ x).real
            both = {
                "real": partial(mcps2.solve, B, z, 0.05),
                "complex": partial(mcps2.solve, A, y, 0.05),
            }
            seconds = median_times(both, 21 if n <= 100 else 5, interleaved=False)[0]
            seen.append((*seconds.values(), seconds["complex"] / seconds["real"]))
        real, both, ratio = np.median(seen, axis=0)
        return f"{m} × {n}, {order} order", duration(real), duration(both), f"**{ratio:.1f}**"

    shapes = [(30, 100, 5), (100, 300, 15), (300, 1000, 40), (1000, 10_000, 100), (5000, 500, 50)]
    rows = (row(*shape, order) for shape in shapes[: 1 if quick else None] for order in "CF")
    print_table(["`solve`", "real", "complex", "ratio"], rows)


def complex_image(quick):
    import spgl1

    def row(sampling, side):
        A, y, x = jobs.scan(0, side, sampling=sampling)
        ours, start = mcps2.reconstruct(A, y), time.perf_counter()
        theirs, seconds = spgl1.spg_bp(A, y, iscomplex=True)[0], time.perf_counter() - start
        decibels = [f"{-10 * np.log10(np.mean(abs(own - x) ** 2)):.2f}" for own in (ours.x, theirs)]
        held = f"{np.mean(abs(ours.x - x) <= 2 * ours.std):.0%}"
        return sampling, f"{side}²", *decibels, duration(ours.solve_time), duration(seconds), held

    header = ["sampling", "size", "ours, dB", "spgl1", "our time", "spgl1's", "within 2 std"]
    sides = [64] if quick else [64, 128, 256]
    samplings = ("density", "scrambled", "uniform")
    print_table(header, (row(sampling, side) for sampling in samplings for side in sides))


PARTS = {
    "recovery": recovery,
    "shared": shared,
    "groups": groups,
    "complex": complex_cost,
    "image": complex_image,
}


def main():
    command = parser(__doc__)
    command.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    arguments = command.parse_args()
    warnings.filterwarnings("ignore", module="skglm|celer|spgl1")
    print(machine())
    with limited_to(1):
        for name in arguments.only:
            PARTS[name](arguments.quick)


if __name__ == "__main__":
    main()
