"""The look of every figure. It is set on each axes, so no global matplotlib setting changes."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fitfrac.data.periods import COUNTS, Unit
from fitfrac.data.series import NOMINAL_ORIGIN, CaseData
from fitfrac.reporting.text import printable
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY = "#22272e", "#767d86"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
# In inches: one column of a paper, and narrow enough that text can be read on a phone.
SIZE = (5.4, 3.4)
_HIGHEST_LINEAR_R = 15.0
SMALL_TEXT = 9


def axes(ax: Axes | None = None) -> Axes:
    """Style `ax`, or new axes on a pyplot figure, which a notebook or `plt.show()` will display."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize=SMALL_TEXT)
    ax.grid(axis="y", color="#e6e8eb", linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> Any:
    """Return styled axes of shape (rows, columns): those given, or a grid in the place of one, or a new figure's."""
    if ax is None:
        ax = axes()
        ax.figure.set_size_inches(size)
    if isinstance(ax, Axes):
        figure, place = ax.figure, ax.get_subplotspec()
        if place is None:
            raise InputError(f"This figure has several panels. Pass a subplot, or {rows * columns} axes.")
        ax.remove()
        cells = place.subgridspec(rows, columns)
        ax = [figure.add_subplot(cells[index]) for index in range(rows * columns)]
    if np.size(ax) != rows * columns:
        raise InputError(f"This figure has {rows} by {columns} panels. Pass that many axes, or one to divide.")
    return np.reshape(np.array([axes(one) for one in np.ravel(ax)], dtype=object), (rows, columns))


def plain(text: str) -> str:
    """Return a user's text so that matplotlib draws it as written."""
    text = printable(text).replace("$", r"\$")
    # A legend drops labels that start with an underscore.
    return f" {text}" if text.startswith("_") else text


def label(ax: Axes, *, x: str | None = None, y: str | None = None, title: str | None = None) -> None:
    """Label the axes with plain text."""
    if x is not None:
        ax.set_xlabel(plain(x))
    if y is not None:
        ax.set_ylabel(plain(y))
    if title is not None:
        ax.set_title(plain(title), loc="left", fontsize=10.5)


def legend(ax: Axes, columns: int = 3) -> None:
    """Put a legend above the plot, where it hides no data. Pass users' text in labels through `plain`."""
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    # matplotlib fills columns first, but a legend is read along its rows.
    order = sorted(range(len(labels)), key=lambda index: index % columns)
    ax.legend(
        [handles[index] for index in order],
        [labels[index] for index in order],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=SMALL_TEXT,
        borderaxespad=0.1,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.1,
    )
    if title := ax.get_title("left"):
        ax.set_title(title, loc="left", fontsize=10.5, pad=10 + 14 * -(-len(labels) // columns))


def when(data: CaseData, times: ArrayLike) -> Any:
    """Return the x of model times, in days: the date that ends at each time, or its day's or period's number."""
    days = np.asarray(times, dtype=float)
    if not data.dated:
        days = days + (data.origin - NOMINAL_ORIGIN).days
        return (days - 0.5) / data.period.length_unit.mean_days + 0.5
    return np.datetime64(data.origin, "m") + np.round((days - 1) * 24 * 60).astype("timedelta64[m]")


def row_times(data: CaseData, start: Ints, end: Ints) -> Floats:
    """Return when to draw each row: at its last day, but a named period at its middle, or 2024 would pass for 2025."""
    return np.where(data.period.is_named | (data.period.whole_months(start, end) > 0), (start + end + 1) / 2, end)


def time_axis(ax: Axes, data: CaseData) -> None:
    """Mark the x axis for what `when` returns."""
    date_axis(ax, dated=data.dated)
    if not data.dated:
        ax.set_xlabel(data.period.length_unit.noun.capitalize())
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=True))


def date_axis(ax: Axes, *, dated: bool = True) -> None:
    """Mark the x axis with short dates and the year, or with day numbers."""
    if not dated:
        ax.set_xlabel("Day")
        return
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    zero_formats = ["", "%b\n%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    offsets = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y"]
    formatter = dates.ConciseDateFormatter(  # type: ignore[no-untyped-call]
        locator, formats=formats, zero_formats=zero_formats, offset_formats=offsets
    )
    ax.xaxis.set(major_locator=locator, major_formatter=formatter)
    ax.xaxis.get_offset_text().set_fontsize(SMALL_TEXT)


def count_axis(ax: Axes, *, log: bool = False, unit: Unit = COUNTS) -> None:
    """Mark the y axis with counts such as 12,000. Call it after drawing. The log scale still shows zeros."""
    if log:
        # The scale turns linear at about one case.
        first = 2 - unit.decimals
        ax.set_yscale("symlog", linthresh=10.0**first, linscale=0.3)
        ax.autoscale(axis="y")
        low, high = ax.get_ylim()
        ax.set_ylim(bottom=max(low, 0))
        steps = [1] if high > 300 * max(low, 10.0**first) else [1, 2, 5]
        ax.yaxis.set_major_locator(ticker.FixedLocator([0, *(s * 10.0**p for p in range(first, 13) for s in steps)]))
        ax.yaxis.set_minor_locator(ticker.NullLocator())
    else:
        ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(short_number))


def reproduction_axis(ax: Axes, highest: float) -> None:
    """Scale the y axis so that the side of 1 can be read, given the `highest` median. Call it after drawing."""
    ax.axhline(1, color=INK, lw=0.8)
    low, high = ax.get_ylim()
    top = min(high, 3 * max(highest, 1.0))
    if top > _HIGHEST_LINEAR_R:
        ax.set_yscale("log")
        ax.set_ylim(max(ax.dataLim.y0, 0.1), top)
        ax.yaxis.set(major_locator=ticker.LogLocator(subs=(1, 3)), minor_locator=ticker.NullLocator())
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(short_number))
    else:
        # A slow epidemic stays within a few per cent of 1.
        ax.set_ylim(low if low > 0.75 * top else 0, top)


def short_number(value: float, position: object = None) -> str:
    """Write a tick's value without mathtext, which is slow to lay out."""
    if 1e6 <= abs(value) < 1e13:
        return f"{value / 1e9:g}bn" if abs(value) >= 1e9 else f"{value / 1e6:g}m"
    return f"{value:,g}".replace("e-0", "e-")
