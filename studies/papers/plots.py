"""The page's plots share one shape: a column for each case, a row for each quantity, time along them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .trial import Trial


def panels(
    titles: Sequence[str], labels: Sequence[str], span_ms: tuple[float, float]
) -> tuple[Figure, list[list[Axes]]]:
    """A figure, and its axes by column and then by row."""
    figure = Figure(figsize=(10, 0.7 + 1.9 * len(labels)), dpi=90, layout="constrained")
    grid = figure.subplots(len(labels), len(titles), sharex=True, squeeze=False)
    for axes in grid.flat:
        axes.set_xlim(span_ms)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel("ms from the event")
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    return figure, [list(column) for column in grid.T]


def shade(axes: Axes, trial: Trial, condition: NDArray[np.bool_], label: str) -> None:
    axes.fill_between(
        trial.time_ms,
        0,
        1,
        where=condition.tolist(),
        color="0.88",
        lw=0,
        transform=axes.get_xaxis_transform(),
        label=label,
    )


def mark_trip(axes: Axes, trial: Trial, label: str = "trip", colour: str = "tab:red") -> None:
    if trial.trip_ms is not None:
        axes.axvline(trial.trip_ms, color=colour, ls="--", lw=1.2, label=label)


def add_legend(figure: Figure) -> Figure:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False, fontsize=9
    )
    return figure
