"""`recover` against its peers: rates of exact support, times, and the recovery curves.

`recover` is judged by the zeros that it returns. Every peer is helped: it is told k, and its k
largest entries count.
"""

import warnings

import joblib
import numpy as np
from abess import LinearRegression as Abess
from common import FIGURES, duration, machine, median_times, parser, print_table
from matplotlib.figure import Figure
from scipy.optimize import linprog
from skglm import MCPRegression
from sklearn.linear_model import ARDRegression, OrthogonalMatchingPursuit

import mcps2
from mcps2.experiments import make_problem

FIRST_SEED = 2_000_000  # no problem here was used for tuning
LOW = {"noise": 1e-3}
WIDE = {**LOW, "signal": "log-uniform"}


def basis_pursuit(A, y, _):
    n = A.shape[1]
    found = linprog(np.ones(2 * n), A_eq=np.c_[A, -A], b_eq=y, bounds=(0, 1)).x
    return np.zeros(n) if found is None else found[:n] - found[n:]


def fitting(make):
    return lambda A, y, k: make(A.shape[0], k).fit(A, y).coef_


PEERS = {
    "ARDRegression": fitting(lambda m, k: ARDRegression(fit_intercept=False)),
    "skglm MCP": fitting(lambda m, k: MCPRegression(0.05 / m, m / 0.05, fit_intercept=False)),
    "basis pursuit": basis_pursuit,
    "OMP": fitting(lambda m, k: OrthogonalMatchingPursuit(n_nonzero_coefs=k, fit_intercept=False)),
    "abess": fitting(lambda m, k: Abess(support_size=k, fit_intercept=False)),
}
GIVEN = {"nothing": (), "d": ("d",), "d and k": ("d", "k")}

# name, m, options, what recover is given
CELLS = [
    *(("low noise", m, LOW, "d and k") for m in (12, 15, 20)),
    *(("low noise", m, LOW, "d") for m in (15, 20, 30)),
    *(("no noise", m, {}, "d") for m in (15, 20, 30)),
    *(("low noise", m, LOW, "nothing") for m in (20, 30)),
    ("20 dB", 30, {"snr": 20}, "d"),
    ("10 dB", 50, {"snr": 10}, "d"),
    ("correlated at 0.9", 25, {**LOW, "matrix": "correlated"}, "d"),
    *(("two decades", m, WIDE, "d") for m in (15, 20, 30)),
    ("two decades, 40 dB", 30, {"snr": 40, "signal": "log-uniform"}, "d"),
    ("pure noise", 30, {**LOW, "k": 0}, "nothing"),
    ("n = 1000, k = 55", 200, {**LOW, "n": 1000, "k": 55}, "d"),
]


def trial(method, m, options, number):
    """Whether the support is right, and recover's confidence."""
    warnings.simplefilter("ignore")
    problem = make_problem(m, seed=FIRST_SEED + number, **options)
    k, confidence = problem.support.size, np.nan
    if method in PEERS:
        x = np.abs(PEERS[method](problem.A, problem.y, k))
        support = np.intersect1d(np.argsort(-x)[:k], np.flatnonzero(x))
    else:
        known = {name: {"d": 1.0, "k": k}[name] for name in GIVEN[method]}
        result = mcps2.recover(problem.A, problem.y, **known)
        support, confidence = result.support, result.confidence
    return np.array_equal(support, problem.support), confidence


class Trials:
    """Runs each cell once, on all cores."""

    def __init__(self, count):
        self.count, self.seen = count, {}

    def __call__(self, method, m, options):
        key = (method, m, str(options))
        if key not in self.seen:
            # A peer needs seconds on the large problem.
            count = self.count // 25 + 1 if method in PEERS and m > 100 else self.count
            jobs = (joblib.delayed(trial)(method, m, options, i) for i in range(count))
            self.seen[key] = np.transpose(joblib.Parallel(n_jobs=-1)(jobs))
        return self.seen[key]

    def rate(self, *cell):
        return 100 * self(*cell)[0].mean()


def rates(trials, cells):
    for name, m, options, given in cells:
        needs_k = options.get("k") == 0
        peers = ["" if needs_k else f"{trials.rate(peer, m, options):.0f}" for peer in PEERS]
        yield name, m, given, f"{trials.rate(given, m, options):.1f}", *peers


def calibration(trials):
    right, confidence = np.hstack([v for key, v in trials.seen.items() if key[0] in GIVEN])
    for low, high in ((0, 0.5), (0.5, 0.9), (0.9, 0.99), (0.99, 1)):
        inside = (confidence > low) & (confidence <= high)
        share = f"{100 * right[inside].mean():.1f} %" if inside.any() else ""
        yield f"{low} to {high}", inside.sum(), share


def curves(trials, sizes):
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = {"sizes ½ to 1": LOW, "sizes over two decades": WIDE}
    for ax, (title, options) in zip(
        figure.subplots(1, 2, sharey=True), panels.items(), strict=True
    ):
        for method in ("d", *PEERS):
            style = {"label": "mcps2.recover", "color": "k", "lw": 2.5}
            style = {"label": f"{method}, given k"} if method in PEERS else style
            ax.plot(sizes, [trials.rate(method, m, options) for m in sizes], "o-", ms=4, **style)
        ax.set(title=f"k = 5, n = 100, {title}", xlabel="measurements", xticks=sizes)
        ax.grid(alpha=0.3)
    figure.axes[0].set_ylabel("exact support (%)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def times(count, large):
    small = [(15, 100, 5, "ARD"), (30, 100, 5, "ARD"), (30, 100, 0, "ARD")]
    for m, n, k, peer in (*small, (*large, "solve")):
        seen, right = [], 0
        for number in range(count if k == 5 else count // 20 + 1):
            p = make_problem(m, n, k, seed=FIRST_SEED + number, **LOW)
            contenders = {
                "ours": lambda p=p: mcps2.recover(p.A, p.y),
                "ARD": lambda p=p, k=k: PEERS["ARDRegression"](p.A, p.y, k),
                "solve": lambda p=p: mcps2.solve(p.A, p.y, 0.05),
            }
            seconds, values = median_times({key: contenders[key] for key in ("ours", peer)}, 1)
            seen.append((seconds["ours"], seconds[peer]))
            right += np.array_equal(values["ours"].support, p.support)
        ours, theirs = np.median(seen, axis=0)
        found = f"{right} of {len(seen)}"
        yield (
            f"{m} × {n}, k = {k}",
            found,
            duration(ours),
            peer,
            duration(theirs),
            f"{ours / theirs:.2f}",
        )


def main():
    options = parser(__doc__)
    options.add_argument("--only", choices=["rates", "times"])
    arguments = options.parse_args()
    quick = arguments.quick
    print(machine())
    if arguments.only != "times":
        trials = Trials(4 if quick else 500)
        header = ["problem", "m", "given", "recover", *PEERS]
        print_table(header, rates(trials, CELLS[1:4] if quick else CELLS))
        figure = curves(trials, [15, 20] if quick else [10, 12, 15, 20, 25, 30])
        if not quick:
            figure.savefig(FIGURES / "recovery.png", dpi=100)
        print_table(["confidence", "answers", "right"], calibration(trials))
    if arguments.only != "rates":
        rows = times(4, (300, 3000, 30)) if quick else times(100, (1000, 10_000, 100))
        print_table(["problem", "right", "recover", "competitor", "its time", "ratio"], rows)


if __name__ == "__main__":
    main()
