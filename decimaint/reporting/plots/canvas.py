"""What all pictures share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from decimaint.core.errors import InputError
from decimaint.core.text import escape_controls
from decimaint.core.words import number
from decimaint.decisions.criteria import ANNUAL_COST, COST_RATE
from decimaint.decisions.decision import Decision

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes as Axes
    from matplotlib.axis import Axis
else:
    Artist = Axes = Axis = object  # Matplotlib is imported only when something is drawn

Kind = TypeVar("Kind")
SIZE = (5.0, 3.7)
BLUE = "#1f6fb2"
ORANGE = "#d55e00"
GREEN = "#009e73"
GREY = "#666666"


def expect(given: object, kind: type[Kind], wanted: str) -> Kind:
    if not isinstance(given, kind):
        raise InputError(f"This picture needs {wanted}, but was given {given!r:.80}.")
    return given


def literal(text: object, longest: int = 40) -> str:
    """Users' text, kept from being read as mathematics, and short enough to fit."""
    shown = escape_controls(str(text))
    return (shown if len(shown) <= longest else f"{shown[: longest - 1]}…").replace("$", r"\$")


def in_unit(name: str, unit: str | None) -> str:
    return f"{name} ({literal(unit)})" if unit else name


def in_currency(name: str, decision: Decision) -> str:
    return in_unit(name, (decision.money.currency or "").strip())


def score_label(decision: Decision) -> str:
    if decision.criterion.unit == COST_RATE.unit:
        return literal(decision.money.heading("Cost"))
    name = decision.criterion.score_name
    label = "Cost a year" if name == ANNUAL_COST.score_name else name.replace("_", " ").capitalize()
    return in_currency(label, decision) if "money" in decision.criterion.unit else label


def show_scores(axis: Axis, decision: Decision, ticks: int = 5) -> None:
    """Labels an axis of money as the sentences give it. The data stay in the decision's own unit."""
    from matplotlib import ticker

    if "money" not in decision.criterion.unit:
        return
    factor = decision.money.factor if decision.criterion.unit == COST_RATE.unit else 1.0

    class RoundWhenShown(ticker.MaxNLocator):
        def tick_values(self, vmin: float, vmax: float) -> list[float]:
            return [value / factor for value in super().tick_values(vmin * factor, vmax * factor)]

    axis.set_major_locator(RoundWhenShown(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(lambda value, _: number(value * factor, 6))


def canvas(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params(nbins=5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: number(value, 10))
    return ax


def logarithmic(ax: Axes, low: float, high: float) -> None:
    """A logarithmic x axis with few, plain labels."""
    from matplotlib import ticker

    ax.set(xscale="log", xlim=(low, high))
    locator = ticker.LogLocator(subs=(1, 2, 5) if high / low < 60 else (1,), numticks=5)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(4) if high / low < 6 else locator)
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def legend(ax: Axes, handles: Sequence[Artist] | None = None, labels: list[str] | None = None) -> Axes:
    """Above the axes, where it hides nothing."""
    if handles is None or labels is None:
        handles, labels = ax.get_legend_handles_labels()
    longest = max(map(len, labels), default=0)
    columns = 1 + (longest < 28) + (longest < 16)
    ax.legend(
        handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1.03), ncols=columns, frameon=False, fontsize="small"
    )
    return ax
