"""The one place that imports matplotlib, which is optional."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcps2._types import FloatArray, IndexArray, NumberArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any  # so that annotations resolve without matplotlib

__all__ = ["Axes", "band", "coefficients", "height_label", "heights", "legend", "new_axes"]

# A column outside the support is shown by name if its inclusion probability is at least this.
_LEAST_NAMED_INCLUSION = 0.05
# Lower bars would not show, and a million of them would be slow to draw.
_LEAST_DRAWN_INCLUSION = 0.002
# A staircase with more steps than this would not show them, and be slow to draw.
_MOST_STEPS = 2000
# So many of a credible set's likeliest columns are shown by name, however low their inclusion.
_NAMED_PER_SET = 8
# More names along the axis, or more numbers of sets, would overlap.
_MOST_NAMES, _MOST_NUMBERED_SETS = 40, 20
_HEIGHT_OF_SETS = 1.06  # on the scale of the inclusion


def new_axes() -> Axes:
    """The axes of a new figure."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need matplotlib, which the extra mcps2[plot] installs") from error
    return plt.subplots(layout="constrained")[1]


def heights(x: NumberArray, ndim: int = 1) -> FloatArray:
    """Real coefficients with that many axes as they are, and otherwise the norm of each row."""
    if x.ndim > ndim:
        return np.asarray(np.linalg.norm(x, axis=1))
    return np.abs(x) if x.dtype.kind == "c" else x


def height_label(x: NumberArray, ndim: int = 1) -> str:
    """The axis label for the values of `heights`."""
    return "magnitude" if x.ndim > ndim or x.dtype.kind == "c" else "coefficient"


def legend(ax: Axes, named: Sequence[tuple[Any, str]], **style: Any) -> None:
    """Adds unlabelled artists to the legend, under names that are shown as they are spelled.

    matplotlib would read dollar signs as mathematics, and hide a name with a leading underscore.
    """
    earlier, labels = ax.get_legend_handles_labels()
    handles = [*earlier, *(artist for artist, _ in named)]
    texts = ax.legend(handles, [*labels, *["name"] * len(named)], **style).get_texts()
    for text, (artist, name) in zip(texts[len(texts) - len(named) :], named, strict=True):
        text.set(text=name, parse_math=False, usetex=False)
        artist.set_label(name.replace("$", r"\$"))  # for a legend that the caller draws again


def _label_columns(ax: Axes, names: Sequence[Any] | None, shown: IndexArray) -> None:
    """Labels the axis with indices, or its places 0, 1, ... with the names of the shown columns."""
    if names is None:
        ax.set_xlabel("column")
        ax.locator_params(axis="x", integer=True)
        return
    places = np.arange(0, shown.size, max(-(-shown.size // _MOST_NAMES), 1))
    by_position = list(names)  # whatever the index of a Series says
    labels = [str(by_position[column]) for column in shown[places]]
    ax.set_xticks(places, labels, rotation=45, ha="right", parse_math=False, usetex=False)


def band(x: NumberArray, std: FloatArray, ax: Axes | None, names: Sequence[Any] | None) -> Axes:
    """A step for each entry, in a band of two standard deviations."""
    shown, x, std = height_label(x), heights(x), heights(std)
    ax = new_axes() if ax is None else ax
    # Beyond this many steps, each shows the range of a run of entries.
    starts = np.arange(0, x.size, -(-x.size // _MOST_STEPS))
    edges = np.append(starts, x.size) - 0.5
    for margin, color, label in ((2 * std, "#fdd0a2", "± 2 std"), (0, "C0", "x")):
        low, high = np.minimum.reduceat(x - margin, starts), np.maximum.reduceat(x + margin, starts)
        if label == "x":
            low, high = np.minimum(low, 0), np.maximum(high, 0)
        ax.stairs(high, edges, baseline=low, fill=True, color=color, linewidth=0.8, label=label)
    ax.use_sticky_edges = False
    ax.set_ylabel(shown)
    _label_columns(ax, names, np.arange(x.size))
    ax.legend(loc="upper right")
    return ax


def _likely_columns(x: FloatArray, shares: FloatArray, sets: Sequence[IndexArray]) -> IndexArray:
    """The columns to show by name, with those of a credible set side by side."""
    is_shown, leader = (x != 0) | (shares >= _LEAST_NAMED_INCLUSION), np.arange(x.size)
    for members in sets:
        is_shown[members[np.argsort(-shares[members], kind="stable")[:_NAMED_PER_SET]]] = True
        leader[members] = members[0]
    shown = np.flatnonzero(is_shown)
    return shown[np.argsort(leader[shown], kind="stable")]


def _mark_sets(ax: Axes, sets: Sequence[IndexArray], shown: IndexArray, places: IndexArray) -> None:
    """Joins the shown columns of each credible set by a line, under the number of the set."""
    for number, members in enumerate(sets):
        own, color = places[np.isin(shown, members)], f"C{2 + number % 8}"
        ax.plot(own, np.full(own.size, _HEIGHT_OF_SETS), "s-", color=color, markersize=3)
        if own.size and len(sets) <= _MOST_NUMBERED_SETS:
            hidden = f" (+{members.size - own.size})" if members.size > own.size else ""
            middle = own[(own.size - 1) // 2], _HEIGHT_OF_SETS + 0.02
            ax.text(*middle, f"{number}{hidden}", color=color, ha="center", fontsize="small")


def coefficients(
    x: NumberArray,
    inclusion: FloatArray | None,
    sets: Sequence[IndexArray],
    ax: Axes | None,
    names: Sequence[Any] | None,
) -> Axes:
    """Stems for the non-zeros on `ax`, and the inclusion and credible sets on a twin behind it."""
    label, x = height_label(x), heights(x)
    if names is not None and len(names) != x.size:
        raise ValueError(f"names has {len(names)} entries but x has {x.size}")
    ax = new_axes() if ax is None else ax
    shares = np.zeros(x.size) if inclusion is None else inclusion
    if names is None:
        shown = np.flatnonzero((x != 0) | (shares >= _LEAST_DRAWN_INCLUSION))
    else:
        shown = _likely_columns(x, shares, sets)
    places, count = (shown, x.size) if names is None else (np.arange(shown.size), shown.size)
    is_member = x[shown] != 0
    ax.axhline(0, color="0.3", linewidth=0.6)
    ax.vlines(places[is_member], 0, x[shown][is_member], color="C0")
    ax.plot(places[is_member], x[shown][is_member], "o", color="C0", markersize=4)
    margin = 0.5 + 0.01 * count
    ax.set(xlim=(-margin, max(count, 1) - 1 + margin))
    ax.set_ylabel(label, color="C0")
    _label_columns(ax, names, shown)
    if inclusion is not None:
        behind = ax.twinx()
        # The edge keeps a bar visible where it is narrower than a pixel.
        behind.bar(places, shares[shown], color="#fdd0a2", edgecolor="#fdd0a2", linewidth=2)
        _mark_sets(behind, sets, shown, places)
        behind.set_ylim(0, _HEIGHT_OF_SETS + 0.08 if sets else 1.02)
        behind.set_yticks(np.linspace(0, 1, 6))
        behind.set_ylabel("inclusion", color="C1")
        if sets:
            ax.margins(y=0.15)  # keeps the stems below the sets
        ax.set_zorder(behind.get_zorder() + 1)
        ax.patch.set_visible(False)
    return ax
