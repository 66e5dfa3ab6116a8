"""Sentences about a placement."""

from decimaint.core.arrays import credible_interval
from decimaint.core.result import sentences
from decimaint.core.words import duration, number
from decimaint.placement.decision import PlacementDecision
from decimaint.reporting.decisions import change, information_value, near_best_range


@sentences.register
def _placement(decision: PlacementDecision) -> list[str]:
    unit, interval, horizon = decision.time_unit, decision.choice["interval"], decision.problem.horizon
    pairs = [f"{component} at {location}" for component, location in decision.choice["locations"].items()]
    places = ", ".join(pairs) if len(pairs) <= 6 else "the components as in the table"
    renewal = f"renew all every {duration(interval, unit, 6)}" if interval < horizon else "do no preventive work"
    against = f", {change(decision.saving)} with no preventive work" if interval < horizon else ""
    lines = [
        f"Place {places}, and {renewal}.",
        f"Total cost {number(decision.total_cost, 4)} over {duration(horizon, unit, 6)}{against}.",
        f"Reliability over one interval is {decision.reliability:.5f}.",
        *near_best_range(*decision.near_best, unit, figures=5),
    ]
    if decision.current:
        lines.append(f"The plan scores {change(decision.current['saving'])} today's, where less is better.")
    if decision._states.size > 1:
        cost, reliability = (credible_interval(values.to_numpy()) for values in decision.outcomes.values())
        lines += [
            f"With 90% probability the true cost is from {number(cost[0], 4)} to {number(cost[2], 4)}, and the "
            f"reliability from {reliability[0]:.5f} to {reliability[2]:.5f}.",
            information_value(decision.evpi / decision._expected_loss if decision.evpi else 0.0),
            "That saving is a lower bound, taken over a pool of good plans.",
        ]
    if decision._front is not None:
        front = (f"{row.reliability:.5f} for {number(row.total_cost, 4)}" for row in decision._front.itertuples())
        lines.append(f"The least that each reliability costs: {'; '.join(front)}.")
    return lines
