"""Defines the command for readings of wear. Its docstring is its text in ``--help``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import decimaint
from decimaint.cli import flags
from decimaint.cli.output import check_fit_outputs, command_line, given_values, show, tell_written
from decimaint.cli.reading import with_reading_flags
from decimaint.core.errors import InputError

if TYPE_CHECKING:
    from decimaint.records import Reading


_for_deciding = partial(flags.in_panel, "When to read and to replace")


def _level(text: str | None) -> float | str | None:
    """Return a number if the text is one, and otherwise the header that it is."""
    try:
        return float(text)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return text


@with_reading_flags
def wear(
    readings: Annotated[Path, typer.Argument(help="A row for each reading, or a column for each survey.")],
    new: Annotated[str | None, typer.Option(help="What a new part reads: a number, or a column's header.")] = None,
    limit: Annotated[str | None, typer.Option(help="The reading at which it has failed, in the same way.")] = None,
    gauge_error: Annotated[float | None, typer.Option(help="The standard deviation of a reading's error.")] = None,
    renewals: Annotated[Path | None, typer.Option(help="Work orders that mark when each part was renewed.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write a row for each unit, as .csv or .xlsx.")] = None,
    save_posterior: flags.SavePosterior = None,
    preventive_cost: Annotated[float | None, _for_deciding("The cost of a planned replacement.")] = None,
    failure_cost: Annotated[float | None, _for_deciding("The whole cost of a failure, with the replacement.")] = None,
    inspection_cost: Annotated[float | None, _for_deciding("The cost of one reading.")] = None,
    statutory_interval: Annotated[float | None, _for_deciding("The longest time between readings, by law.")] = None,
    max_failure_probability: Annotated[
        float | None, _for_deciding("The risk before a unit's next reading; 0.01 by default.")
    ] = None,
    current_interval: Annotated[float | None, _for_deciding("Today's time between readings, or inf.")] = None,
    current_action_limit: Annotated[float | None, _for_deciding("The reading at which you replace today.")] = None,
    current_age: Annotated[float | None, _for_deciding("The age at which you replace today.")] = None,
    currency: Annotated[str | None, _for_deciding("Shown with each amount, such as EUR.")] = None,
    usage_per_year: Annotated[float | None, _for_deciding("One unit's km or running hours in a year.")] = None,
    time_unit: flags.TimeUnit = None,
    draws: flags.Draws = 4000,
    seed: flags.Seed = 0,
    details: flags.Details = False,
    as_json: flags.Json = False,
    report: flags.Report = None,
    *,
    reading: "Reading",
    renewal_reading: "Reading",
) -> None:
    """Say how long each unit has left, from readings of its wear. With costs, say when to read and to replace."""
    from decimaint.study.workbook import save_study

    check_fit_outputs(out, report, save_posterior, [readings, renewals])
    costs = given_values(preventive_cost=preventive_cost, failure_cost=failure_cost, inspection_cost=inspection_cost)
    limits = given_values(statutory_interval=statutory_interval, max_failure_probability=max_failure_probability)
    current = given_values(interval=current_interval, action_limit=current_action_limit, replacement_age=current_age)
    money = given_values(currency=currency, usage_per_year=usage_per_year)
    if len(costs) < 3 and (costs or limits or current or money):
        raise InputError("For advice, give --preventive-cost, --failure-cost and --inspection-cost.")
    problem = decimaint.ConditionReplacement(**costs, **limits) if costs else None

    fitted = decimaint.fit_degradation(
        readings,
        new=_level(new),
        limit=_level(limit),
        gauge_error=gauge_error,
        renewals=renewals,
        renewal_reading=renewal_reading,
        draws=draws,
        seed=seed,
        time_unit=time_unit,
        **reading,
    )
    decision = decimaint.decide(problem, fitted, current=current or None, seed=seed, **money) if problem else None
    result = decimaint.StudyResult(
        time_unit=fitted.time_unit,
        seed=seed,
        decisions=[decision] if decision else [],
        posteriors={"wear": fitted},
        text=command_line(),
    )
    if out:
        save_study(result, out)
    if save_posterior:
        fitted.save(save_posterior)
    show(result, as_json, details, report)
    tell_written(out, save_posterior)
