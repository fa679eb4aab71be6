"""`recover` on the jobs that users bring, beside the peer that a user would pick.

It prints the quality of the supports, draws the calibration of `inclusion`, and times the estimator
against `LassoCV`. `recover` is judged by the zeros that it returns.
"""

import warnings
from dataclasses import dataclass, field
from functools import partial

import joblib
import jobs
import numpy as np
from abess import LinearRegression as Abess
from common import FIGURES, duration, machine, median_times, parser, peak_growth, print_table
from matplotlib.figure import Figure
from recovery import FIRST_SEED, LOW, PEERS
from scipy.optimize import linprog
from sklearn.linear_model import LassoCV, lars_path

import mcps2
from mcps2.experiments import make_problem


def largest(estimate, k):
    is_kept = np.zeros(estimate.size, bool)
    is_kept[np.argsort(-np.abs(estimate))[:k]] = True
    return is_kept & (estimate != 0)


def f1(found, true):
    return 2 * np.sum(found & true) / (found.sum() + true.sum())


def lasso_in_hindsight(A, y, true, positive=False):
    """Lasso, which FISTA solves too: the k largest entries, at the best λ of the whole path."""
    norms = np.linalg.norm(A, axis=0)
    path = lars_path(A / norms, y, method="lasso", max_iter=2000, positive=positive)[2]
    supports = [largest(x[: true.size] / norms[: true.size], true.sum()) for x in path.T]
    return max(supports, key=lambda found: f1(found, true))


def basis_pursuit(A, y, true, bound=None):
    n = A.shape[1]
    found = linprog(np.ones(2 * n), A_eq=np.c_[A, -A], b_eq=y, bounds=(0, bound)).x
    return np.zeros(n, bool) if found is None else largest(found[:n] - found[n:], true.sum())


def told_k(name):
    return lambda A, y, true: largest(PEERS[name](A, y, true.sum()), true.sum())


# Each takes A, y and the true support, and returns a support.
JOB_PEERS = {
    "Lasso*": lasso_in_hindsight,
    "positive Lasso*": partial(lasso_in_hindsight, positive=True),
    "Lasso* on [A, I]": lambda A, y, true: lasso_in_hindsight(np.c_[A, np.eye(y.size)], y, true),
    "basis pursuit*": basis_pursuit,
    "the paper's ADMM*": lambda A, y, true: largest(mcps2.admm(A, y, 0.05).x, true.sum()),
    "abess": lambda A, y, _: Abess(fit_intercept=False).fit(A, y).coef_ != 0,
    "OMP*": told_k("OMP"),
    "ARDRegression*": told_k("ARDRegression"),
}


def standard(seed, **options):
    problem = make_problem(seed=seed, **LOW, **options)
    return problem.A, problem.y, problem.x


@dataclass
class Row:
    builder: object
    options: dict
    peer: str
    given: dict = field(default_factory=dict)

    def __str__(self):
        return f"`{self.builder.__name__}({spell(self.options)})`"


def spell(keywords):
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


CORRELATED, OUTLIERS, BOUND = {"noise": "correlated"}, {"noise": "outliers"}, {"d": 1}
# The constants of the prior and the search were chosen on other seeds of these.
TUNED = [
    Row(jobs.blur, {}, "positive Lasso*"),
    Row(jobs.seismic, {}, "Lasso*"),
    Row(jobs.seismic, {"snr_db": 10}, "Lasso*"),
    Row(jobs.hastie, {"snr": 2}, "abess"),
    Row(jobs.hastie, {"p": 20, "s": 10, "snr": 6}, "abess"),
    Row(jobs.hastie, {"p": 1000, "rho": 0.7, "snr": 6}, "abess"),
    Row(jobs.gaussian, {"m": 99, "n": 100, "k": 60, "snr_db": None}, "basis pursuit*"),
    Row(jobs.finite, {"m": 70}, "the paper's ADMM*", BOUND),
    Row(jobs.fir, {"noise_pole": 0.9}, "abess", CORRELATED),
    Row(jobs.outliers, {}, "Lasso* on [A, I]", OUTLIERS),
    Row(jobs.narx, {"input_pole": 0.9}, "OMP*"),
    Row(standard, {"m": 10}, "ARDRegression*"),
    Row(standard, {"m": 12}, "ARDRegression*"),
]
# No constant was chosen on these families, or on these sizes of a family.
HELD_OUT = [
    Row(jobs.pooled, {}, "positive Lasso*", {"positive": True}),
    Row(jobs.tones, {}, "Lasso*"),
    Row(jobs.steps, {}, "Lasso*"),
    Row(standard, {"m": 40, "n": 256, "k": 11, "matrix": "dct"}, "ARDRegression*"),
    Row(jobs.blur, {"n": 700, "k": 35, "width": 2, "snr_db": 25}, "positive Lasso*"),
    Row(jobs.hastie, {"n": 300, "p": 60, "s": 20, "rho": 0.7, "snr": 6, "beta_type": 1}, "abess"),
    Row(jobs.gaussian, {"m": 180, "n": 200, "k": 120, "snr_db": None}, "basis pursuit*"),
    Row(jobs.finite, {"m": 180, "n": 250, "k": 110, "snr_db": 30}, "the paper's ADMM*", BOUND),
    Row(jobs.fir, {"m": 300, "n": 128, "k": 15, "noise_pole": -0.8}, "abess", CORRELATED),
    Row(jobs.outliers, {"m": 400, "n": 30, "fraction": 0.3}, "Lasso* on [A, I]", OUTLIERS),
    Row(jobs.outliers, {"m": 150, "n": 500, "freedom": 2}, "Lasso* on [A, I]", OUTLIERS),
]
# Samples, features, true features, correlation and signal-to-noise ratio.
HASTIE_CELLS = [
    (100, 10, 5, 0.35, 0.25),
    (100, 10, 5, 0.35, 2),
    (100, 20, 10, 0.35, 6),
    (500, 100, 5, 0.35, 0.25),
    (50, 1000, 5, 0.35, 1.22),
    (100, 1000, 5, 0.35, 0.25),
    (100, 1000, 5, 0.35, 1.22),
    (100, 1000, 5, 0.35, 6),
    (100, 1000, 5, 0.7, 6),
]


def trial(row, number):
    warnings.simplefilter("ignore")
    A, y, x = row.builder(FIRST_SEED + number, **row.options)
    true, result = x != 0, mcps2.recover(A, y, **row.given)
    ours, theirs = f1(result.x != 0, true), f1(JOB_PEERS[row.peer](A, y, true), true)
    misled = ours < 1 and result.confidence > 0.9
    return (ours, ours == 1, misled, theirs, theirs == 1), result.inclusion, true


def quality(rows, count, columns):
    """The table's rows. It appends every column's inclusion and truth to `columns`."""
    for row in rows:
        trials = joblib.Parallel(n_jobs=-1)(joblib.delayed(trial)(row, i) for i in range(count))
        scores, inclusion, true = zip(*trials, strict=True)
        columns.append(np.c_[np.concatenate(inclusion), np.concatenate(true)])
        ours, exact, misled, theirs, their_exact = np.mean(scores, axis=0)
        given = f"`{spell(row.given)}`" if row.given else ""
        own = f"{ours:.3f}", f"{100 * exact:.0f}", f"{100 * misled:.0f}"
        peer = row.peer.replace("*", r"\*")
        yield row, given, *own, peer, f"{theirs:.3f}", f"{100 * their_exact:.0f}"


def calibration(groups):
    """Per group of jobs, the share of true columns against their mean inclusion, in bins."""
    figure = Figure(figsize=(5.4, 4.4), layout="constrained")
    ax = figure.subplots()
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=1, label="calibrated")
    edges = [0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98]
    for name, columns in groups.items():
        inclusion, true = np.vstack(columns).T
        _, bins, counts = np.unique(
            np.digitize(inclusion, edges), return_inverse=True, return_counts=True
        )
        claimed, share = (np.bincount(bins, values) / counts for values in (inclusion, true))
        errors = 2 * np.sqrt(share * (1 - share) / counts)
        ax.errorbar(claimed, share, errors, fmt="o-", markersize=4, capsize=2, label=name)
    ax.set(xlabel="inclusion", ylabel="share of columns that are truly non-zero")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    return figure


def estimator_times(cells, count):
    warnings.simplefilter("ignore")
    for cell in cells:
        seen = []
        for number in range(count):
            X, y, _ = jobs.hastie(FIRST_SEED + number, *cell)
            models = {"ours": mcps2.MCPS2Regressor(), "theirs": LassoCV()}
            fits = {name: partial(model.fit, X, y) for name, model in models.items()}
            seen.append(list(median_times(fits, 1)[0].values()))
        ours, theirs = np.transpose(seen)
        times = duration(np.median(ours)), duration(np.median(theirs))
        yield *cell, *times, f"{np.median(theirs / ours):.1f} ×", f"{min(theirs / ours):.1f} ×"


def noise_memory(m, n):
    rng = np.random.default_rng(FIRST_SEED)
    A, y = rng.standard_normal((m, n)), rng.standard_normal(m)
    result, grown = peak_growth(lambda: mcps2.recover(A, y))
    print(f"\nPure noise at {m} × {n}: {duration(result.solve_time)}, {grown:.0f} MiB beyond A")


def main():
    options = parser(__doc__)
    options.add_argument("--only", choices=["quality", "times"])
    arguments = options.parse_args()
    quick = arguments.quick
    print(machine())
    if arguments.only != "times":
        header = [
            "job",
            "given",
            "F1",
            "exact",
            "confident and wrong",
            "competitor",
            "its F1",
            "its exact",
        ]
        groups = {"jobs that were tuned on": [], "jobs that were not": []}
        for rows, columns in zip((TUNED, HELD_OUT), groups.values(), strict=True):
            print_table(header, quality(rows, 2 if quick else 100, columns))
        figure = calibration(groups)
        if not quick:
            figure.savefig(FIGURES / "calibration.png", dpi=100)
    if arguments.only != "quality":
        header = ["n", "p", "s", "ρ", "SNR", "`MCPS2Regressor`", "`LassoCV`", "speed-up", "least"]
        print_table(header, estimator_times(HASTIE_CELLS, 1 if quick else 7))
        noise_memory(200, 2500)


if __name__ == "__main__":
    main()
