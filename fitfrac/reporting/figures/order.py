"""Figures of the order and of the comparison."""

import math

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import Akima1DInterpolator

from fitfrac.inference.result import NOT_CONVERGED
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.fit import add_row_readouts, row_axes, row_places
from fitfrac.reporting.memory_text import rests_on_stalled_search
from fitfrac.reporting.numbers import percent
from fitfrac.selection.comparison.contest import ComparisonResult
from fitfrac.selection.order.assessment import OrderResult

_COLOURS = {"integer": style.VERMILION, "fractional": style.BLUE}
_ORDER_AXIS = "Order \N{GREEK SMALL LETTER ALPHA}"
# Candidates further behind than this, in log evidence, are drawn at the edge.
_FURTHEST = 30.0
_FEWEST_TO_DRAW = 30


def shows_posterior(result: OrderResult) -> bool:
    """Say whether enough draws have an order below 1 for `plot_order` to draw them."""
    return bool(np.count_nonzero(result.fit.parameter_draws["alpha"] < 1) >= _FEWEST_TO_DRAW)


def plot_order(result: OrderResult, ax: Axes | None = None) -> Axes:
    """Draw the evidence for each order over the posterior, each relative to its peak, with 95% intervals below."""
    ax, profile, draws = style.axes(ax), result.profile, result.fit.parameter_draws["alpha"]
    intervals = result.intervals()
    low, high = min(one[1] for one in intervals.values()), max(one[2] for one in intervals.values())
    left = max(low - 0.7 * (high - low), profile.orders[0])
    if shows_posterior(result):
        below = draws[draws < 1]
        heights, edges = np.histogram(below, bins=int(np.clip(below.size // 25, 8, 30)))
        chance = result.fit.chance_of_memory
        name = "Posterior" if chance is None else f"Posterior below 1 ({percent(chance)})"
        name += f", {NOT_CONVERGED}" * (not result.fit.diagnostics.converged or rests_on_stalled_search(result.fit))
        ax.stairs(heights / heights.max(), edges, fill=True, color=style.SKY, alpha=0.55, label=name)

    solved = np.isfinite(profile.ratios)
    orders = np.linspace(left, profile.orders[-1], 400)
    ratios = Akima1DInterpolator(profile.orders[solved], profile.ratios[solved], method="makima")(orders)
    ax.plot(orders, np.exp(-np.maximum(ratios, 0) / 2), color=style.INK, lw=1.6, label="Evidence")
    colours = (style.BLUE, style.INK, style.GREEN)
    for row, (method, (estimate, lower, upper)) in enumerate(intervals.items()):
        y, label = -0.05 * (row + 1), "Bootstrap" if method == "bootstrap" else None
        ax.plot([lower, upper], [y, y], color=colours[row], lw=2, solid_capstyle="butt", label=label)
        if result.estimate is not None:
            ax.plot(estimate, y, "o", color=colours[row], ms=4.5, clip_on=False)
    ax.axvline(1, color=style.GREY, lw=0.8, ls=":")
    ax.set_xlim(left - 0.02 * (1 - left), 1 + 0.02 * (1 - left))
    ax.set_yticks(np.linspace(0, 1, 5))
    style.label(ax, x=f"{_ORDER_AXIS}, with 95% intervals", y="Relative to the peak")
    style.legend(ax)
    return ax


def plot_variants(result: OrderResult, ax: Axes | None = None) -> Axes:
    """Draw the order and its 95% interval after each change, over a band for the fit as it was made."""
    ax, own, moved = style.axes(ax), result.posterior, result.moved
    ax.axvspan(own.lower, own.upper, color=style.SKY, alpha=0.25, lw=0)
    rows = [("as fitted", own.estimate, own.lower, own.upper, style.BLUE)]
    for one in result.variants:
        rows.append((one.label, one.estimate, one.lower, one.upper, style.VERMILION if one in moved else style.INK))
    for y, (_, estimate, lower, upper, colour) in enumerate(rows):
        ax.plot([lower, upper], [y, y], color=colour, lw=1.6)
        ax.plot(estimate, y, "o", color=colour, ms=5)
    ax.axvline(1, color=style.GREY, lw=0.8, ls=":")
    _name_rows(ax, [row[0] for row in rows])
    style.label(ax, x=f"{_ORDER_AXIS}, with 95% interval")
    return ax


def plot_evidence(result: ComparisonResult, ax: Axes | None = None) -> Axes:
    """Draw each candidate's log evidence, measured from the best."""
    ax = style.axes(ax)
    gaps = np.array([row.log_evidence for row in result.rows]) - result.rows[0].log_evidence
    shown = np.maximum(gaps, -_FURTHEST)
    for order, colour in _COLOURS.items():
        ys = np.flatnonzero([row.order == order for row in result.rows])
        ax.hlines(ys, shown[ys], 0, color=colour, lw=1, alpha=0.5)
        marker = "o" if order == "fractional" else "s"
        ax.plot(shown[ys], ys, marker, color=colour, ms=6, label=order.capitalize())
    for y, (gap, x) in enumerate(zip(gaps.tolist(), shown.tolist(), strict=True)):
        text = f"{gap:z.1f}" if gap == x else f"\N{LEFTWARDS ARROW} {gap:,.0f}"
        ax.annotate(text, (x, y), (-6, 0), textcoords="offset points", ha="right", va="center", size=style.SMALL_TEXT)
    reach = max(-shown.min(), math.log(100))
    ax.set_xlim(-1.25 * reach, 0.04 * reach)
    _name_rows(ax, [row.name for row in result.rows])
    style.label(ax, x="Log evidence, from the best")
    style.legend(ax)
    return ax


def plot_finalists(result: ComparisonResult, ax: Axes | None = None, *, log: bool = False) -> Axes:
    """Draw the leading series with the curves of the best integer and the best fractional model."""
    ax, problem = style.axes(ax), result.finalists[0][1].problem.by_row
    name, target = problem.leading.name, problem.leading
    x, scale = row_places(problem, name)
    ax.plot(x, target.counts * scale, "o", ms=2.5, color=style.GREY, mew=0, label="Reported")
    curves = {}
    for (row, fit), line in zip(result.finalists, ("-", "--"), strict=True):
        expected = fit.problem.by_row.expected(fit.leading.best)[problem.rows[name], 0]
        ax.plot(x, expected * scale, line, color=_COLOURS[row.order], lw=1.6, label=style.plain(row.name.capitalize()))
        curves[row.order.capitalize()] = expected * scale
    add_row_readouts(ax, problem, name, curves)
    row_axes(ax, problem, name, log=log)
    style.legend(ax, 3 if sum(len(row.name) for row, _ in result.finalists) < 42 else 1)
    return ax


def _name_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), [style.plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", visible=False)
