"""Redraws the paper's three figures, and prints the tables of docs/paper.md."""

import functools
import tempfile
import time
import warnings
from pathlib import Path

import common
import joblib
import numpy as np
from matplotlib.figure import Figure

import mcps2
from mcps2 import experiments, theory

# What the paper leaves open.
LAM, NOISE, THRESHOLD = 0.05, 1e-3, 0.01
LAMS = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
THRESHOLDS = (0.0, 0.001, THRESHOLD, 0.1)

ADMM, SOLVE, LASSO, BEST = "MCPS², ADMM", "MCPS², solve", "Lasso, ADMM", "Lasso, best λ"
RELAXED, POLISHED = "MCPS², relaxation", "MCPS², relaxation then descent"


def save(figure, file):
    figure.savefig(file, dpi=90)
    print(f"\nwrote {file}")


def percent(rate):
    return f"{100 * rate:.1f}"


def conditions_met(m, noise, run):
    """Whether some λ meets C3, all of Theorem 1, Lasso's condition, and all of its guarantee."""
    p = experiments.make_problem(m, seed=(0, run), noise=noise)
    ours = functools.partial(theory.lambda_range, p.A, p.x, noise=p.noise, mu=0.5)
    theirs = functools.partial(theory.lambda_range, p.A, p.x, noise=p.noise, penalty="lasso")
    # Trying one λ first often saves the search.
    theorem = theory.theorem1(p.A, p.x, LAM / 2, noise=p.noise, mu=0.5).holds
    c3 = theorem or bool(ours(parts=["c3"]))
    irrepresentable = bool(theirs(parts=["irrepresentable"]))
    return c3, theorem or (c3 and bool(ours())), irrepresentable, irrepresentable and bool(theirs())


def figure1(folder, quick, n_jobs):
    sizes, runs = ([30, 80], 5) if quick else ([10, 20, 25, 30, 35, 40, 50, 60, 70, 80, 100], 1000)
    names = ("MCPS², C3", "MCPS², all of Theorem 1", "Lasso, condition", "Lasso, whole guarantee")
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for ax, noise in zip(figure.subplots(1, 2, sharey=True), (0, NOISE), strict=True):
        met = joblib.Parallel(n_jobs)(
            joblib.delayed(conditions_met)(m, noise, run) for m in sizes for run in range(runs)
        )
        counts = np.reshape(met, (len(sizes), runs, -1)).sum(axis=1)
        for name, style, column in zip(
            names, ("C0o-", "C0--", "C1s-", "C1--"), counts.T, strict=True
        ):
            ax.plot(sizes, column / runs, style, ms=4, label=name)
            band = np.transpose([experiments.binomial_interval(count, runs) for count in column])
            ax.fill_between(sizes, *band, color=style[:2], alpha=0.15, linewidth=0)
        ax.set(title=f"‖η‖∞ = {noise:g}", xlabel="measurements m")
        ax.grid(alpha=0.3)
        rows = ([m, *map(percent, row / runs)] for m, row in zip(sizes, counts, strict=True))
        common.print_table([f"m (noise {noise:g})", *names], rows)
    figure.axes[0].set_ylabel("rate at which some λ meets it")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, folder / "paper-1.png")


def by_admm(A, y, lam=LAM, penalty="mcps2"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcps2.ConvergenceWarning)  # the study counts these
        return mcps2.admm(A, y, lam, penalty=penalty)


class Relaxation:
    """`sdr`, solved once for the two estimates that it gives."""

    y = result = None

    def polished(self, A, y):
        if not np.array_equal(y, self.y):
            self.y, self.result = y, mcps2.sdr(A, y, LAM, n_threads=1)
        return self.result

    def relaxed(self, A, y):
        return self.polished(A, y).relaxed_x


def lookup(study):
    return {(row["solver"], row["m"], row["threshold"]): row for row in study.summary()}


def at_best_lam(sweep):
    """Lasso's trials at the λ that does best for each m and threshold, chosen after the fact."""
    best = {}
    for row in sorted(
        sweep.summary(), key=lambda row: (row["exact_rate"], -row["false_positive_rate"])
    ):
        best[row["m"], row["threshold"]] = row["solver"]
    chosen = (t for t in sweep.trials if t["solver"] == best[t["m"], t["threshold"]])
    return [trial | {"solver": BEST} for trial in chosen], best


def print_recovery(study, best, sizes):
    rows, names = lookup(study), (ADMM, RELAXED, POLISHED, LASSO, BEST)
    for metric, threshold in (
        ("exact_rate", THRESHOLD),
        ("exact_rate", 0.0),
        ("exact_rate", 0.1),
        ("false_positive_rate", THRESHOLD),
        ("false_negative_rate", THRESHOLD),
    ):
        common.print_table(
            [f"m ({metric} above {threshold:g})", *names, "that λ"],
            (
                [
                    m,
                    *(percent(rows[name, m, threshold][metric]) for name in names),
                    best[m, threshold],
                ]
                for m in sizes
            ),
        )
    trials = [t for t in study.trials if t["threshold"] == 0]
    stops = {name: sum(t["stopped"] for t in trials if t["solver"] == name) for name in names}
    print(f"\nstopped at a limit, of {len(trials) // len(names)} runs each: {stops}")
    sparse = [
        t for t in trials if t["solver"] == ADMM and t["false_positives"] == t["false_negatives"]
    ]
    wrong = sum(t["false_positives"] > 0 for t in sparse)
    print(f"{ADMM} returned k non-zeros {len(sparse)} times, {wrong} of them on a wrong support")


def figure2(folder, quick, n_jobs):
    sizes, runs = ([20, 30], 2) if quick else ([10, 15, 20, 25, 30, 35, 40, 50], 200)
    run = functools.partial(
        experiments.run_study,
        runs=runs,
        noise=NOISE,
        threshold=THRESHOLDS,
        n_jobs=n_jobs,
        progress=False,
    )
    relaxation = Relaxation()
    solvers = {
        ADMM: by_admm,
        LASSO: functools.partial(by_admm, penalty="lasso"),
        POLISHED: relaxation.polished,
        RELAXED: relaxation.relaxed,
    }
    # Lasso is convex, so `lasso` finds what ADMM would, without its slow tail at small λ.
    lassos = run({str(lam): functools.partial(mcps2.lasso, lam=lam, d=1) for lam in LAMS}, sizes)
    ours = run({str(lam): functools.partial(by_admm, lam=lam) for lam in LAMS}, 30)
    best_trials, best = at_best_lam(lassos)
    study = experiments.Study(run(solvers, sizes).trials + best_trials)
    print_recovery(study, best, sizes)

    sweeps = {"Lasso": lookup(lassos), "MCPS²": lookup(ours)}
    cells = [(name, threshold) for name in sweeps for threshold in THRESHOLDS]
    common.print_table(
        ["λ (m = 30)", *(f"{name}, {threshold:g}" for name, threshold in cells), "ADMM stopped"],
        (
            [
                lam,
                *(percent(sweeps[name][str(lam), 30, t]["exact_rate"]) for name, t in cells),
                sweeps["MCPS²"][str(lam), 30, 0]["stopped"],
            ]
            for lam in LAMS
        ),
    )

    shown = experiments.Study([t for t in study.trials if t["threshold"] == THRESHOLD])
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    metrics = ("exact_rate", "false_positive_rate", "false_negative_rate")
    for ax, metric in zip(figure.subplots(1, 3), metrics, strict=True):
        shown.plot(metric, ax=ax).get_legend().remove()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save(figure, folder / "paper-2.png")


def figure3(folder, quick, _):
    sizes, runs = ([20, 30], 2) if quick else ([10, 15, 20, 25, 30, 35, 40, 50], 200)
    run = functools.partial(
        experiments.run_study, m=sizes, noise=NOISE, threshold=THRESHOLD, n_jobs=1, progress=False
    )
    fast = {
        ADMM: functools.partial(mcps2.admm, lam=LAM),
        LASSO: functools.partial(mcps2.admm, lam=LAM, penalty="lasso"),
        SOLVE: functools.partial(mcps2.solve, lam=LAM, n_threads=1),
    }
    slow = {POLISHED: functools.partial(mcps2.sdr, lam=LAM, n_threads=1)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcps2.ConvergenceWarning)  # the study counts these
        # Apart, so that the relaxation does not empty the caches for the others.
        trials = run(fast, runs=runs).trials + run(slow, runs=max(runs // 8, 1)).trials
    names = [ADMM, LASSO, POLISHED, SOLVE]  # in the colours of Figure 2
    study = experiments.Study(sorted(trials, key=lambda trial: names.index(trial["solver"])))
    rows = lookup(study)

    def cell(row):
        stopped = f", {row['stopped']} stopped" if row["stopped"] else ""
        return f"{common.duration(row['seconds'])} ({percent(row['exact_rate'])} %{stopped})"

    common.print_table(
        ["m (median time, exact rate)", *names],
        ([m, *(cell(rows[name, m, THRESHOLD]) for name in names)] for m in sizes),
    )
    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    ax = study.plot("seconds", ax=figure.subplots())
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    save(figure, folder / "paper-3.png")


def main():
    figures = {1: figure1, 2: figure2, 3: figure3}
    parser = common.parser(__doc__)
    parser.add_argument("--only", type=int, choices=figures, help="draw one figure")
    parser.add_argument(
        "--output", type=Path, help="the folder: docs/figures, or a temporary one with --quick"
    )
    arguments = parser.parse_args()
    print(common.machine())
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.output or (Path(scratch) if arguments.quick else common.FIGURES)
        folder.mkdir(parents=True, exist_ok=True)
        for number in [arguments.only] if arguments.only else figures:
            start = time.perf_counter()
            figures[number](folder, arguments.quick, 1 if arguments.quick else -1)
            print(f"Figure {number} took {common.duration(time.perf_counter() - start)}")


if __name__ == "__main__":
    main()
