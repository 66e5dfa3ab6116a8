"""Puts a schedule into a planner's words."""

import math

import pandas as pd

from decimaint.core.words import counted, duration, number, percent
from decimaint.fleet.schedule.figures import LIMIT, TODAY, ScheduleFigures
from decimaint.records.table.options import what_was_taken

_JOBS_SHOWN = 5
_SLIGHT = 1e-3
"""A smaller share of the worth of the listed work is not put into words."""


def answer_sentences(schedule: ScheduleFigures) -> list[str]:
    """Say all that a printed schedule does, with its first few jobs."""
    opening, *others = summary_sentences(schedule)
    jobs = schedule.next_stop
    lines = [f"  {_job_sentence(schedule, job)}" for _, job in jobs.head(_JOBS_SHOWN).iterrows()]
    if len(jobs) > _JOBS_SHOWN:
        lines.append(f"  The job list has {len(jobs) - _JOBS_SHOWN:,} more.")
    return [opening, *lines, *others, *what_was_taken(schedule.sources)]


def summary_sentences(schedule: ScheduleFigures) -> list[str]:
    """Say what to do at the first stop, what to expect, and what the limits cost."""
    return [
        _first_stop_sentence(schedule),
        *_forecast_sentences(schedule),
        *_backlog_sentences(schedule),
        *_budget_sentences(schedule),
        *_held_sentences(schedule),
        *schedule.assumptions,
    ]


def _first_stop_sentence(schedule: ScheduleFigures) -> str:
    """Say how many parts to replace at the first stop, and what that takes."""
    first, amount = schedule.periods.iloc[0], schedule.money.amount
    opening = f"At the first stop {schedule.stops.in_words(0, schedule.money.time_unit)}, replace"
    of_all = f"of the {counted(len(schedule.units), 'part')} in service"
    if not first["listed"]:
        return f"{opening} none {of_all}."
    takes = amount(first["listed_cost"], 6)
    if math.isfinite(first["budget"]):
        takes += f" of the budget of {amount(first['budget'], 6)}"
    if math.isfinite(first["crew_hours"]):
        takes += f", and {number(first['listed_hours'], 4)} of the {number(first['crew_hours'], 4)} crew hours"
    elif first["listed_hours"]:
        takes += f" and {number(first['listed_hours'], 4)} crew hours"
    return f"{opening} {first['listed']:,.0f} {of_all}. That takes {takes}."


def place_of(job: pd.Series) -> str:
    """Return the unit of a part, with any position."""
    return " ".join(filter(None, (job["unit"], job.get("position"))))


def _job_sentence(schedule: ScheduleFigures, job: pd.Series) -> str:
    why = {LIMIT: "it would pass its limit", TODAY: "it is due by today's practice"}.get(job["reason"])
    if why is None and job["value_now"] <= 0:
        why = "the stops at which it would pay are full"
    if why is None:
        why = f"worth {schedule.money.amount(job['value_now'])} against waiting for the next stop"
    return (
        f"{job['part']!r:.60} at {place_of(job)!r:.60}, aged {duration(job['age'], schedule.money.time_unit)}: {why}. "
        f"Left in, its chance of failing by then is {percent(job['failure_probability'])}."
    )


def _forecast_sentences(schedule: ScheduleFigures) -> list[str]:
    amount = schedule.money.amount

    def expected(figures: pd.Series | dict[str, float]) -> str:
        failures = f"{number(figures['failures'], 3)} failures"
        failures += f" ({figures['failures_low']:,.0f} to {figures['failures_high']:,.0f})"
        spend = f"{amount(figures['spend'])} ({amount(figures['spend_low'])} to {amount(figures['spend_high'])})"
        return f"expect {failures}, and a spend of {spend} on jobs and failures"

    stops, unit = schedule.stops, schedule.money.time_unit
    lines = [f"Until the next stop {stops.in_words(1, unit)}, {expected(schedule.periods.iloc[0])}."]
    if stops.count > 1:
        lines.append(f"Until the last stop {stops.in_words(-1, unit)}, {expected(schedule.total)}.")
    lines[-1] += " The ranges hold with 90% probability, if the costs are right."
    if later := int(schedule.periods["listed"].iloc[1:].sum()):
        lines.append(f"The later stops have {counted(later, 'job')} so far. Schedule again before each of them.")
    return lines


def _backlog_sentences(schedule: ScheduleFigures) -> list[str]:
    backlog, amount = schedule.backlog, schedule.money.amount
    if not backlog["waiting_units"]:
        return ["Nothing that is due has to wait."] if backlog["units"] else []
    hours = f" and {number(backlog['hours'], 4)} crew hours" if backlog["hours"] else ""
    return [
        f"To catch up on all that is due, {counted(backlog['units'], 'part')}, would take {amount(backlog['cost'], 6)}"
        f"{hours}. Of those, {backlog['waiting_units']:,} must wait, which leaves a backlog of "
        f"{amount(backlog['waiting_cost'], 6)}."
    ]


def _budget_sentences(schedule: ScheduleFigures) -> list[str]:
    amount = schedule.money.amount
    slight = _SLIGHT * abs(schedule.worth)
    lines = []
    if schedule.cost_of_limits > slight:
        lines.append(f"Having to keep within the limits adds {amount(schedule.cost_of_limits)} to the expected cost.")
    tenth = schedule.next_tenth
    if tenth is None:
        return lines
    opening = f"A tenth more budget at every stop, {amount(tenth['budget'])} in all,"
    if tenth["worth"] > slight:
        jobs = counted(tenth["units_sooner"], "job")
        return [*lines, f"{opening} would get {jobs} done sooner, and save {amount(tenth['worth'])} beyond their cost."]
    if schedule.cost_of_limits <= slight and not schedule.backlog["waiting_units"]:
        return [*lines, "More budget would buy nothing for the parts now in service."]
    if tenth["units_sooner"]:
        return [*lines, f"{opening} would get {counted(tenth['units_sooner'], 'job')} done sooner, for little gain."]
    has_a_crew = schedule.periods["crew_hours"].map(math.isfinite).any()
    cause = "the crew has no hours for one, or it costs more than that" if has_a_crew else "it costs more than that"
    return [*lines, f"{opening} would buy no further job: {cause}."]


def _held_sentences(schedule: ScheduleFigures) -> list[str]:
    unfailed = schedule.units.loc[schedule.units["evidence"] == "none", "part"].nunique()
    if not unfailed:
        return []
    return [
        f"Today's practice is kept for {counted(unfailed, 'part type')} with no failures on record. Such work gets its "
        "money first and is given no value, and its failures in the forecast rest on the prior."
    ]


def method_sentences(schedule: ScheduleFigures) -> list[str]:
    """Say what the listed work is worth, how near to the best it is, and how the forecast was made."""
    amount = schedule.money.amount
    nearness = "No other list is better"
    if schedule.gap > _SLIGHT**2 * abs(schedule.worth):
        nearness = f"No other list is better by more than {amount(schedule.gap, 2)}"
    return [
        f"The listed work is worth {amount(schedule.worth)} against leaving it all until after the last stop. That is "
        "not a saving on today's practice, which would do much of the same work.",
        f"{nearness}. The forecast is from {schedule.simulations:,} simulated futures.",
    ]
