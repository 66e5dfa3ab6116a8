"""The main picture of any decision, and pictures of the analyses."""

import numpy as np

from decimaint.analyses.forecast import Forecast
from decimaint.analyses.information import StudyValues
from decimaint.analyses.sensitivity import Sensitivity
from decimaint.core.errors import check_known
from decimaint.decisions.decision import Decision, check_decision
from decimaint.reporting.plots.canvas import BLUE, GREY, ORANGE, Axes, canvas, expect, legend, literal, score_label
from decimaint.reporting.plots.policies import plot_cost, plot_pareto
from decimaint.reporting.plots.repairs import plot_actions, plot_delay


def plot_decision(decision: Decision, ax: Axes = None) -> Axes:
    """A policy's cost against its interval, the score of each repair action or delay, or a placement's front."""
    pictures: dict[str, Axes] = {"repair_call": plot_actions, "repair_delay": plot_delay, "placement": plot_pareto}
    return pictures.get(check_decision(decision).kind, plot_cost)(decision, ax)


def plot_tornado(result: Sensitivity, ax: Axes = None) -> Axes:
    """How far the best score moves at each input's lowest and highest value."""
    decision, table = expect(result, Sensitivity, "the result of sensitivity").decision, result.summary()[::-1]
    ax, rows = canvas(ax, score_label(decision), ""), np.arange(len(table))
    base = decision._sign * decision._expected_loss
    for column, offset, colour, label in (
        ("score_from", 0.17, BLUE, "lowest value"),
        ("score_to", -0.17, ORANGE, "highest value"),
    ):
        ax.barh(rows + offset, table[column] - base, 0.34, left=base, color=colour, label=label)
    ax.axvline(base, color=GREY)
    ax.set_yticks(
        rows,
        [f"{literal(name)}\n{row['from']:.3g} to {row['to']:.3g}" for name, row in table.iterrows()],
        fontsize="small",
    )
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", nbins=3)
    ax.ticklabel_format(axis="x", useOffset=False)
    return legend(ax)


def plot_evsi(result: StudyValues, ax: Axes = None) -> Axes:
    """The value of a study against its size, with twice its Monte Carlo error, under the ceiling of EVPI."""
    table, evpi = expect(result, StudyValues, "the result of evsi").summary(), result.decision.evpi
    priced = "value" in table and table["evsi"].max() > 0
    factor = table["value"].max() / table["evsi"].max() if priced else 1.0
    ax = canvas(
        ax, "Study size", "Money over the horizon" if priced else f"Gain in {score_label(result.decision).lower()}"
    )
    ax.errorbar(
        table.index,
        factor * table["evsi"],
        2 * factor * table["monte_carlo_error"],
        marker="o",
        color=BLUE,
        label="EVSI",
    )
    ax.axhline(factor * evpi, color=GREY, linestyle="--", label="EVPI")
    if priced:
        ax.plot(table.index, table["cost"], "s-", color=ORANGE, label="study cost")
    ax.set(xlim=(0, None), ylim=(0, None))
    return legend(ax)


def plot_forecast(result: Forecast, quantity: str = "spend", ax: Axes = None) -> Axes:
    """The "spend", "failures" or "preventive" replacements in each period, with 90% predictive intervals."""
    table = expect(result, Forecast, "the result of forecast").summary()
    check_known(quantity, ("spend", "failures", "preventive"), "quantity")
    ax = canvas(ax, "Period", "Preventive replacements" if quantity == "preventive" else quantity.capitalize())
    ax.bar(table.index, table[quantity], color=BLUE, alpha=0.6, label="expected")
    ax.vlines(table.index, table[f"{quantity}_low"], table[f"{quantity}_high"], color="black", label="90% interval")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return legend(ax)
