"""The one place that imports matplotlib, which is optional."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any  # so that annotations resolve without matplotlib

__all__ = ["Axes", "legend", "new_axes"]


def new_axes() -> Axes:
    """The axes of a new figure."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need matplotlib, which the extra mcps2[plot] installs") from error
    return plt.subplots(layout="constrained")[1]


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
