"""These pictures show what a schedule will bring in each period, and what grouped jobs cost with other stops."""

from __future__ import annotations

import math

import numpy as np

from decimaint.core.arrays import credible_interval
from decimaint.core.errors import check_known
from decimaint.core.words import number
from decimaint.fleet.schedule.result import Schedule
from decimaint.grouping.decision import GroupingDecision
from decimaint.reporting.plots.canvas import BLUE, GREEN, GREY, ORANGE, Axes, canvas, expect, legend, logarithmic
from decimaint.reporting.plots.labels import in_unit, score_label, show_scores

_MOST_LABELS = 10
_BAR_WIDTH = 0.7
_FEWEST_SLOTS = 4
"""The axis is as wide as for so many periods, lest a single bar fill it."""


def plot_schedule(schedule: Schedule, quantity: str = "spend", ax: Axes | None = None) -> Axes:
    """Draw the "spend" or the "failures" that follow each stop, with 90% predictive intervals.

    Parameters
    ----------
    schedule : Schedule
        The result of ``schedule``.
    quantity : {"spend", "failures"}
        What to draw. The spend is split into planned jobs, beside their budget, and the rest.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import decimaint as dm
    >>> from matplotlib.figure import Figure
    >>> decisions = {"seal": dm.decide(dm.AgeReplacement(300, 1500), dm.Weibull(2, 20))}
    >>> result = dm.schedule(decisions, units={"age": [2, 14, 25]}, stops=[0, 6, 12], budget=300)
    >>> dm.plot_schedule(result, "failures", ax=Figure().add_subplot()).get_ylabel()
    'Failures'
    """
    periods = expect(schedule, Schedule, "the result of schedule").periods
    labels = {"spend": in_unit("Spend", (schedule.money.currency or "").strip()), "failures": "Failures"}
    check_known(quantity, tuple(labels), "quantity")
    are_dates = schedule.stops.are_dates
    start = "From the stop on" if are_dates else in_unit("From the stop at", schedule.money.time_unit)
    ax = canvas(ax, start, labels[quantity])
    places = np.arange(len(periods))
    if quantity == "failures":
        ax.bar(places, periods["failures"], _BAR_WIDTH, color=ORANGE, alpha=0.6, label="expected")
    else:
        planned = periods["planned_spend"]
        ax.bar(places, planned, _BAR_WIDTH, color=BLUE, alpha=0.6, label="planned jobs")
        ax.bar(places, periods["spend"] - planned, _BAR_WIDTH, planned, color=ORANGE, alpha=0.6, label="failures")
        has_budget = np.isfinite(periods["budget"]).to_numpy()
        if has_budget.any():
            limited = places[has_budget]
            ax.hlines(
                periods["budget"][has_budget], limited - 0.45, limited + 0.45, color=GREEN, label="budget for jobs"
            )
    ax.vlines(places, periods[f"{quantity}_low"], periods[f"{quantity}_high"], color="black", label="90% interval")
    shown = slice(None, None, math.ceil(len(places) / _MOST_LABELS))
    starts = [stop if are_dates else number(stop, 6) for stop in periods["start"]]
    rotation, alignment = (40, "right") if are_dates else (0, "center")
    ax.set_xticks(places[shown], starts[shown], rotation=rotation, ha=alignment)
    margin = max(_FEWEST_SLOTS - len(places), 0) / 2 + 0.6
    ax.set(xlim=(-margin, places[-1] + margin), ylim=(0, None))
    return legend(ax)


def plot_grouping(decision: GroupingDecision, ax: Axes | None) -> Axes:
    """Draw the least cost that was found for each shortest interval, and mark the advice and today's practice."""
    ax = canvas(ax, in_unit("Time between stops", decision.time_unit), score_label(decision))
    best: dict[float, tuple[float, float, float]] = {}
    for choice in decision.candidates:
        losses, base = decision.loss(choice), choice["base_interval"]
        if math.isfinite(base) and losses.mean() < best.get(base, (math.inf,))[0]:
            low, _, high = credible_interval(losses)
            best[base] = float(losses.mean()), low, high
    bases = sorted(best)
    if bases:
        means, lows, highs = np.transpose([best[base] for base in bases])
        ax.plot(bases, means, "o", color=BLUE, markersize=4, label="expected")
        if decision.draws.size > 1:
            ax.vlines(bases, lows, highs, color=BLUE, alpha=0.4, label="90% interval")
        logarithmic(ax, bases[0] / 1.2, bases[-1] * 1.2)
        if decision.rounding_cost is not None:
            ax.set_xticks(bases)
            ax.set_xticks([], minor=True)
    if math.isfinite(decision.run_to_failure_cost_rate):
        ax.axhline(decision.run_to_failure_cost_rate, color=GREY, linestyle="--", label="no planned work")
    if decision.current and math.isfinite(decision.current["expected_cost_rate"]):
        ax.axhline(decision.current["expected_cost_rate"], color=GREEN, linestyle=":", label="today")
    if math.isfinite(decision.choice["base_interval"]):
        ax.plot(decision.choice["base_interval"], decision.expected_score, "o", color=ORANGE, ms=9, label="advice")
    show_scores(ax.yaxis, decision)
    return legend(ax)
