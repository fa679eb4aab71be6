"""The results of a study, and their summary."""

from __future__ import annotations

import os
import statistics
import warnings
from dataclasses import dataclass
from typing import Any

from mcps2._pickling import public
from mcps2._plotting import Axes
from mcps2.experiments import _format, _plot
from mcps2.experiments._metrics import binomial_interval
from mcps2.experiments._trials import SETTINGS, Key, Trial, key

_MOST_ROWS = 60  # the most rows that a repr shows


def _summarise(trials: list[Trial], confidence: float) -> dict[str, Any]:
    first, runs = trials[0], len(trials)
    totals = {
        name: sum(trial[name] for trial in trials)
        for name in ("false_positives", "false_negatives", "stopped")
    }
    exact = sum(trial["false_positives"] == trial["false_negatives"] == 0 for trial in trials)
    low, high = binomial_interval(exact, runs, confidence)
    return {
        **{name: first[name] for name in SETTINGS},
        "runs": runs,
        "exact_rate": exact / runs,
        "exact_low": low,
        "exact_high": high,
        "false_positive_rate": totals["false_positives"] / (runs * max(first["n"] - first["k"], 1)),
        "false_negative_rate": totals["false_negatives"] / (runs * max(first["k"], 1)),
        "error": statistics.median(trial["error"] for trial in trials),
        "seconds": statistics.median(trial["seconds"] for trial in trials),
        "stopped": totals["stopped"],
    }


@public
@dataclass(frozen=True, repr=False)
class Study:
    """The results of `run_study`. Print it for a table.

    Attributes
    ----------
    trials : list of dict
        One for each solver, problem and threshold, with the columns of the saved file as keys.
        ``pandas.DataFrame`` takes it as it is.

    See Also
    --------
    run_study, load_study : Return it.
    """

    trials: list[dict[str, Any]]

    def summary(self, confidence: float = 0.95) -> list[dict[str, Any]]:
        """One row for each solver and setting, in the order of the trials.

        Besides the settings a row has ``runs``; ``exact_rate``, with its Wilson interval from
        ``exact_low`` to ``exact_high``; the mean ``false_positive_rate`` and
        ``false_negative_rate``; the median ``error`` and ``seconds``; and ``stopped``, the number
        of runs in which the solver met a limit.
        """
        groups: dict[Key, list[Trial]] = {}
        for trial in self.trials:
            groups.setdefault(key(trial, SETTINGS), []).append(trial)
        return [_summarise(trials, confidence) for trials in groups.values()]

    def plot(
        self,
        metric: str = "exact_rate",
        *,
        against: str | None = None,
        confidence: float = 0.95,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw one curve for each solver and each value of the other settings. Needs matplotlib.

        Parameters
        ----------
        metric : {"exact_rate", "false_positive_rate", "false_negative_rate", "error", "seconds"}
            The first has its confidence interval as a band.
        against : str, optional
            The setting on the horizontal axis; by default the first that varies.
        confidence : float
        ax : matplotlib.axes.Axes, optional
            A new figure by default.
        """
        return _plot.draw(self.summary(confidence), metric, against, ax)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the trials as CSV, replacing the file if there is one."""
        _format.write(_format.path(file), self.trials)

    def __repr__(self) -> str:
        rows = self.summary()
        if not rows:
            return "Study with no trials"
        shown = ["solver", *(_plot.varying(rows) or ["m"]), "runs"]
        table = [[*shown, "exact", "95 % interval", "false pos.", "false neg.", "stopped"]]
        for row in rows[:_MOST_ROWS]:
            table.append(
                [
                    *(_plot.label(row[name]) for name in shown),
                    f"{row['exact_rate']:.3f}",
                    f"{row['exact_low']:.3f} to {row['exact_high']:.3f}",
                    f"{row['false_positive_rate']:.4f}",
                    f"{row['false_negative_rate']:.4f}",
                    str(row["stopped"]),
                ]
            )
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.rjust, line, widths)) for line in table]
        if len(rows) > _MOST_ROWS:
            lines.append(f"... {len(rows)} rows in all; see summary()")
        return "\n".join(lines)


def load_study(file: str | os.PathLike[str], *, encoding: str | None = None) -> Study:
    """Read a study that `run_study` or `Study.save` wrote, in this release or an earlier one.

    The file may have been saved again by a spreadsheet. A half-written last line is left out with a
    warning; any other damage is a `ValueError` that names the line.

    UTF-8, UTF-16 and the Windows code page are recognised; on other systems that is taken to be
    the Western one. For any other, give its `encoding`, such as ``"cp1251"``.

    See Also
    --------
    run_study : Resumes a study from its file.
    """
    contents = _format.read(_format.path(file), encoding)
    if contents.is_truncated:
        warnings.warn(f"the last line of {file} is half written, and is left out", stacklevel=2)
    return Study(contents.trials)
