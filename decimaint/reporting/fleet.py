"""Sentences about the plan for a whole plant."""

import math

from decimaint.fleet.result import FleetPlan
from decimaint.reporting.words import counted, how_read, number
from decimaint.result import sentences
from decimaint.units import singular

_ERRORS_SHOWN = 3


def _advice(plan: FleetPlan) -> list[str]:
    if not (rows := plan._planned):
        return ["No part type could be planned."]
    never = sum(math.isinf(row.get("opportunity_age", row["interval"])) for row in rows)
    current = any(math.isfinite(row["current_interval"]) for row in rows)
    baseline = "today's practice" if current else "running to failure"
    units = "" if any(row["units_in_service"] != 1 for row in rows) else ", for one unit of each"
    verb = "saves" if plan.saving >= 0 else "costs a further"
    amount = (
        f"{verb} {number(abs(plan.saving))} per {singular(plan.time_unit)}"
        if math.isfinite(plan.saving)
        else "avoids costs that would grow without limit"
    )
    return [
        f"Replace {counted(len(rows) - never, 'part type')} preventively, and run {never:,} to failure.",
        f"Against {baseline}, that {amount}{units}.",
    ]


@sentences.register
def _plan(plan: FleetPlan) -> list[str]:
    errors = list(plan.errors.items())[:_ERRORS_SHOWN]
    priors = "; ".join(f"{name} {prior}" for name, prior in plan.priors.items()) or "the defaults"
    return [
        *_advice(plan),
        *(f"No advice for {part!r:.60}: {error.splitlines()[0]}" for part, error in errors),
        f"Each part type has its own {plan.family.capitalize()} lifetime. Priors: {priors}.",
        *how_read(plan.sources),
    ]
