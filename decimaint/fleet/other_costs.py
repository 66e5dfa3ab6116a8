"""Plans one part type of a plan again at other costs, on the same fit and by the same rules."""

from dataclasses import replace

from decimaint.core.errors import InputError, check_number
from decimaint.core.result import Json
from decimaint.decisions.decision import Decision
from decimaint.fleet.advice_sheet import COST_NAMES
from decimaint.fleet.execution.workers import Workers
from decimaint.fleet.figures.planning import decision_behind, plan_parts
from decimaint.fleet.totals import PlanTotals


def two_costs(plan: PlanTotals, part: str) -> dict[str, float] | None:
    """Return the part type's two costs, or None unless they are known amounts that set its advice by themselves."""
    costs = plan.inputs[part].costs
    amounts = {name: getattr(costs.policy, name, None) for name in COST_NAMES}
    known = {name: float(amount) for name, amount in amounts.items() if isinstance(amount, int | float)}
    return known if costs.has_a_policy and not costs.stop_group and len(known) == len(COST_NAMES) else None


def at_other_costs(plan: PlanTotals, part: str, amounts: dict[str, float]) -> tuple[Json, Decision]:
    """Return the row and the decision that a part type with ``two_costs`` would have at these amounts."""
    given = plan.inputs[part]
    checked: Json = {name: check_number(amount, name, above=0) for name, amount in amounts.items()}
    changed = replace(given, costs=replace(given.costs, policy=replace(given.costs.policy, **checked)))
    (row,), _ = plan_parts([changed], Workers())
    if "error" in row:
        raise InputError(row["error"])
    return row, decision_behind(changed, row, plan.money)
