"""The CSV format of a saved study. Every version that was ever written must stay readable."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcps2.experiments import _text
from mcps2.experiments._problems import checked_options
from mcps2.experiments._trials import COLUMNS, OPTIONS, Key, Trial, key

# The last cell of each row, so that it also shows that the row is whole.
VERSION = "mcps2-study-1"
_HEADER = (*COLUMNS, "format")
# Our own words are in lower case, which a spreadsheet may not keep.
_CHOICES = ("matrix", "signal")
_COUNTS = ("m", "n", "k", "seed", "run", "false_positives", "false_negatives", "stopped")
_SIGNED_OR_EMPTY = ("correlation", "snr")
_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 100
# 30.00 is a count, but 1.000 could be a thousand.
_COUNT = re.compile(r"(\d+)([.,]00?)?")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


@dataclass
class Contents:
    """What a file holds."""

    trials: list[Trial]
    is_truncated: bool = False  # the last line was half written, and is left out
    additions: str = ""  # what else is there, which writing the trials back would lose


def path(file: Any) -> Path:
    """The argument `file`, checked."""
    if not isinstance(file, (str, os.PathLike)):
        raise TypeError(f"file must be a path, not {type(file).__name__}")
    return Path(file).expanduser()


def rows(trials: Iterable[Trial]) -> str:
    """The lines for these trials."""
    text = io.StringIO()
    for trial in trials:
        solver, *others = (trial[name] for name in COLUMNS)
        # Where a spreadsheet expects another delimiter, it would start a new cell inside the name.
        is_split = any(mark in solver for mark in _DELIMITERS)
        first = csv.writer(
            text, lineterminator="", quoting=csv.QUOTE_ALL if is_split else csv.QUOTE_MINIMAL
        )
        first.writerow([_text.escaped(solver)])
        csv.writer(text, lineterminator="\n").writerow(["", *others, VERSION])
    return text.getvalue()


def write(file: Path, trials: Iterable[Trial]) -> None:
    """Replaces the file in one step, so that an interruption cannot lose what it held."""
    file = file.resolve()
    if not file.parent.is_dir():
        raise FileNotFoundError(f"cannot save {file.name}: there is no folder {file.parent}")
    draft = file.with_name(f".{file.name}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            stream.write(",".join(_HEADER) + "\n" + rows(trials))
            stream.flush()
            os.fsync(stream.fileno())
        if file.exists():
            draft.chmod(file.stat().st_mode)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _cells(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _find_header(file: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The index of the header line, its delimiter, and the names of the columns."""
    for index, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            names = [name.lower() for name in _cells(line, delimiter)]
            if "solver" in names and "false_positives" in names:
                return index, delimiter, names
    raise ValueError(f"{file} is not a saved study: no line names its columns (solver, m, n, ...)")


def _value(name: str, cell: str, marks: set[str]) -> Any:
    """The value of a cell. `marks` gathers the decimal marks of the file."""
    if not cell:
        if name not in _SIGNED_OR_EMPTY:
            raise ValueError(f"{name} is empty")
        return None
    if name == "solver":
        return _text.unescaped(cell)
    if name in _CHOICES:
        return cell.lower()
    if name in _COUNTS:
        count = _COUNT.fullmatch(cell)
        if not count:
            raise ValueError(f"{name} is {cell!r}, but must be a whole number in plain digits")
        return int(count[1])
    value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    if not math.isfinite(value) or (value < 0 and name not in _SIGNED_OR_EMPTY):
        raise ValueError(f"{name} is {cell!r}, but must be a plain number, such as 0.25 or 1e-3")
    marks.update(mark for mark in ".," if mark in cell)
    if len(marks) > 1:
        raise ValueError(f"{name} is {cell!r}, but other numbers have the other decimal mark")
    return value


def _trial(names: list[str], cells: list[str], marks: set[str]) -> Trial:
    row = dict(zip(names, cells, strict=False))
    version = row.get("format", "").lower()
    if version != VERSION:
        if re.fullmatch(r"mcps2-study-\d+", version):
            raise ValueError(f"its format is {version}, which needs a newer release of mcps2")
        raise ValueError(f"format is {version!r}, not {VERSION!r}, so the row is cut or shifted")
    for name in COLUMNS:
        if names.count(name) != 1:
            raise ValueError(f"the header has {names.count(name)} columns named {name}, not one")
    trial = {name: _value(name, row.get(name, ""), marks) for name in COLUMNS}
    checked_options(*(trial[name] for name in OPTIONS))
    most = {"false_positives": trial["n"] - trial["k"], "false_negatives": trial["k"], "stopped": 1}
    for name, limit in most.items():
        if trial[name] > limit:
            raise ValueError(f"{name} is {trial[name]}, but can be at most {limit}")
    return trial


def _is_truncated(names: list[str], cells: list[str]) -> bool:
    """Whether a row of ours ends before its last cell does."""
    is_short = len(cells) < len(names)
    last = cells[-1].lower()
    is_partial = len(cells) == len(names) and VERSION.startswith(last) and last != VERSION
    return tuple(names) == _HEADER and (is_short or is_partial)


def read(file: Path, encoding: str | None = None) -> Contents:
    """The trials in a file, also after a spreadsheet has saved it again."""
    lines = _text.decode(file, encoding).split("\n")
    try:
        top, delimiter, names = _find_header(file, lines)
        table = [_cells(line, delimiter) for line in lines]
    except csv.Error as error:
        raise ValueError(f"{file} is not a saved study: {error}") from None
    contents = Contents([])
    if any(
        any(table[index]) and not lines[index].lower().startswith("sep=") for index in range(top)
    ):
        contents.additions = "text above its header"
    marks: set[str] = set()
    seen: dict[Key, int] = {}
    for number, cells in enumerate(table[top + 1 :], top + 2):
        if not any(cells):
            continue
        if number == len(lines) and _is_truncated(names, cells):
            contents.is_truncated = True
            break
        try:
            trial = _trial(names, cells, marks)
            if seen.setdefault(key(trial), number) != number:
                raise ValueError(f"it repeats the trial of line {seen[key(trial)]}; delete one")
        except ValueError as error:
            raise ValueError(f"{file}, line {number}: {error}") from None
        contents.trials.append(trial)
        if sum(map(bool, cells)) > sum(value is not None for value in trial.values()) + 1:
            contents.additions = "columns of your own"
    return contents
