"""Writes the table of a study to a file, as the command for that kind of work would."""

import os

from decimaint.condition.decision import ConditionDecision
from decimaint.condition.workbook import save_wear
from decimaint.core.sheets import write_table_with_text
from decimaint.inference.models.machines.posterior import Machines
from decimaint.inference.models.wear.posterior import Degradation
from decimaint.machines.decision import RepairOrReplaceDecision
from decimaint.machines.workbook import save_machines
from decimaint.study.result import StudyResult


def save_study(study: StudyResult, path: str | os.PathLike[str]) -> str:
    """Write the first that the study has of a schedule, a plan, machines, wear and decisions, and return which."""
    if study.schedule:
        study.schedule.save(path)
        return "the schedule"
    if study.plan:
        study.plan.save(path)
        return "the plan"
    text = study.rendered("brief")
    machines, wear = study.posteriors.get("machines"), study.posteriors.get("wear")
    if isinstance(machines, Machines):
        # Only the first decision on each type is listed, so that each machine has one row.
        by_type: dict[str | None, RepairOrReplaceDecision] = {}
        for decision in study.decisions:
            if isinstance(decision, RepairOrReplaceDecision):
                by_type.setdefault(decision.case.get("group"), decision)
        save_machines(machines, list(by_type.values()), text, path)
        return "the machines"
    if isinstance(wear, Degradation):
        on_condition = (decision for decision in study.decisions if isinstance(decision, ConditionDecision))
        save_wear(wear, next(on_condition, None), text, path)
        return "the units' remaining lives"
    write_table_with_text("Decisions", study.summary().set_index("kind"), text, path, study.files.values())
    return "the decisions"
