"""Pictures of repair calls."""

from dataclasses import replace

import numpy as np

from decimaint.core.arrays import Values
from decimaint.core.errors import InputError
from decimaint.core.units import singular
from decimaint.core.words import number, percent
from decimaint.reporting.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    Axes,
    canvas,
    expect,
    in_unit,
    legend,
    literal,
    logarithmic,
    score_label,
    show_scores,
)
from decimaint.standby.decision import RepairCallDecision
from decimaint.standby.repair_delay import RepairDelayDecision

_WIDE_RANGE = 15


def plot_actions(decision: RepairCallDecision, ax: Axes | None = None) -> Axes:
    """Each action's shortfall from the advice, draw by draw, which leaves out the doubt that they all share."""
    what = (
        "Loss of utility" if decision.criterion.maximises else f"Extra {score_label(decision).replace('Cost', 'cost')}"
    )
    ax = canvas(ax, f"{what}\nagainst the advice", "")
    names = list(decision.summary().index[::-1])
    means, lows, highs = (
        np.array([decision.actions[name]["shortfall"][key] for name in names]) for key in ("mean", "low", "high")
    )
    rows = np.arange(len(names))
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(rows, lows, highs, color=BLUE, label="90% interval")
    ax.scatter(means, rows, c=[ORANGE if name == decision.choice["action"] else BLUE for name in names], zorder=3)
    for row, mean in zip(rows, means, strict=True):
        ax.annotate(
            number(mean) if mean else "advice",
            (mean, row),
            (0, 6),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
        )
    gaps = np.abs(means[means != 0])
    if len(gaps) and gaps.max() > _WIDE_RANGE * gaps.min():  # else a poor action would hide the gap to a close one
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(gaps.min())))
        ax.locator_params(axis="x", numticks=4)
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    labels = [f"{literal(name, 24)}\nP(best) {percent(decision.actions[name]['probability_best'])}" for name in names]
    ax.set_yticks(rows, labels, fontsize="small")
    ax.margins(x=0.1, y=0.15)
    return legend(ax)


def plot_delay(decision: RepairDelayDecision, ax: Axes | None = None) -> Axes:
    ax = canvas(ax, in_unit("Delay", decision.time_unit), score_label(decision))
    show_scores(ax.yaxis, decision)
    delays = sorted(each["delay"] for each in decision.candidates)
    ax.plot(
        delays,
        [decision.criterion.score(decision.loss({"delay": delay}).mean()) for delay in delays],
        color=BLUE,
        label="expected",
    )
    ax.plot(decision.choice["delay"], decision.expected_score, "o", color=ORANGE, label="advice")
    return legend(ax)


def plot_interruptions(decision: RepairCallDecision, ax: Axes | None = None) -> Axes:
    """For each action, the probability that a first failure leads to a stop longer than a time.

    Parameters
    ----------
    decision : RepairCallDecision
        That of a ``RepairCall``.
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
    >>> actions = [dm.Action("at once", 0, standing_cost=9000), dm.Action("next day", 24)]
    >>> rates = {"failure_rate": 1e-3, "mttr": 6}
    >>> decision = dm.decide(dm.RepairCall(actions, downtime_cost=500), rates, time_unit="hours")
    >>> dm.plot_interruptions(decision, ax=Figure().add_subplot()).get_xlabel()
    'Interruption (hours)'
    """
    actions = expect(decision, RepairCallDecision, "a repair-call decision").actions
    ax = canvas(ax, in_unit("Interruption", decision.time_unit), "Probability of a longer one")
    end = max(each["interruption"]["high_if_any"] for each in actions.values()) or 1.0
    table = decision.interruption_survival(np.linspace(0, end, 60))
    lines = [ax.plot(table.index, table[name], color=f"C{index}")[0] for index, name in enumerate(table)]
    ax.set_ylim(bottom=0)
    return legend(ax, lines, list(map(literal, table)))


def plot_best_action(decision: RepairCallDecision, ax: Axes | None = None) -> Axes:
    """The best action at each failure rate and MTTR, under the posterior draws. Uncertain costs are at their means.

    Parameters
    ----------
    decision : RepairCallDecision
        That of a ``RepairCall`` with no ``repair_time`` of its own.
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
    >>> actions = [dm.Action("at once", 0, standing_cost=9000), dm.Action("next day", 24)]
    >>> rates = {"failure_rate": 1e-3, "mttr": 6}
    >>> decision = dm.decide(dm.RepairCall(actions, downtime_cost=500), rates, time_unit="hours")
    >>> dm.plot_best_action(decision, ax=Figure().add_subplot()).get_ylabel()
    'MTTR (hours)'
    """
    from matplotlib.colors import ListedColormap, to_rgba
    from matplotlib.patches import Patch

    draws = expect(decision, RepairCallDecision, "a repair-call decision").draws
    if decision.problem.repair_time is not None:
        raise InputError("This map is over the MTTR of exponential repairs, but the problem has its own repair_time.")
    cloud_values = [draws.broadcast(draws[name]) for name in ("failure_rate", "mttr")]
    rates, times = (
        np.geomspace(np.quantile(each, 0.01) / 10, np.quantile(each, 0.99) * 10, 160) for each in cloud_values
    )
    values: dict[str, Values] = {name: np.mean(each) for name, each in draws.values.items()}
    values |= {"failure_rate": np.tile(rates, len(times)), "mttr": np.repeat(times, len(rates))}
    loss = decision.problem.loss(replace(draws, shape=(len(times), len(rates)), values=values))
    best = np.argmin([loss(choice) for choice in decision.alternatives()], axis=0).reshape(len(times), len(rates))
    names = list(decision.actions)
    unit = decision.time_unit
    colours = [tuple(0.55 + 0.45 * np.array(to_rgba(f"C{index}"))) for index in range(len(names))]
    ax = canvas(ax, in_unit("Failure rate", f"per {singular(unit)}"), in_unit("MTTR", unit))
    ax.pcolormesh(rates, times, best, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(names) - 0.5, rasterized=True)
    (cloud,) = ax.plot(
        cloud_values[0][:400], cloud_values[1][:400], ".", color="black", markersize=2 if draws.size > 1 else 9
    )
    logarithmic(ax, rates[0], rates[-1])
    ax.set(yscale="log", ylim=times[[0, -1]])
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    shown = np.unique(best)
    return legend(
        ax,
        [*(Patch(color=colours[index]) for index in shown), cloud],
        [*(literal(names[index]) for index in shown), "posterior"],
    )
