"""Defines the command for machines that are repaired. Its docstring is its text in ``--help``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import decimaint
from decimaint.cli import flags
from decimaint.cli.output import (
    check_fit_outputs,
    command_line,
    given_values,
    one_or_several,
    show,
    tell_written,
)
from decimaint.cli.reading import with_reading_flags
from decimaint.core.errors import InputError

if TYPE_CHECKING:
    from decimaint.records import Reading


_for_replacing = partial(flags.in_panel, "Repair or replace")


@with_reading_flags
def machines(
    records: Annotated[list[Path], typer.Argument(help="Work orders in one file or several, or ages at failure.")],
    by: Annotated[
        list[str] | None, typer.Option(help="The header that names the type of machine.", metavar="TEXT")
    ] = None,
    size: Annotated[str | None, typer.Option(help="The header of a size, such as a pipe's length.")] = None,
    horizon: Annotated[str | None, typer.Option(help="How far to look ahead, as 90 or '6 months'.")] = None,
    period: Annotated[str | None, typer.Option(help="The length of the periods that failures are counted in.")] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Also test the forecast on the later records.")] = False,
    cut: Annotated[str | None, typer.Option(help="For the backtest, hold out what followed this date or age.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write a row for each machine, as .csv or .xlsx.")] = None,
    save_posterior: flags.SavePosterior = None,
    replacement_cost: Annotated[float | None, _for_replacing("The price of a new machine, net of resale.")] = None,
    repair_cost: Annotated[float | None, _for_replacing("The whole cost of one failure of a new machine.")] = None,
    cost_growth: Annotated[float | None, _for_replacing("The share of that added for each unit of age.")] = None,
    discount_rate: Annotated[
        float | None, _for_replacing("Per unit of time. For a rate a year, add --time-unit years.")
    ] = None,
    budget: Annotated[float | None, _for_replacing("The most to spend on replacements now.")] = None,
    current: Annotated[float | None, _for_replacing("Today's replacement age, or inf, to price the change.")] = None,
    currency: Annotated[str | None, _for_replacing("Shown with each amount, such as EUR.")] = None,
    usage_per_year: Annotated[float | None, _for_replacing("One machine's km or running hours in a year.")] = None,
    time_unit: flags.TimeUnit = None,
    draws: flags.Draws = 4000,
    seed: flags.Seed = 0,
    details: flags.Details = False,
    as_json: flags.Json = False,
    report: flags.Report = None,
    *,
    reading: "Reading",
) -> None:
    """Forecast and rank machines that are repaired. With their costs, say which to replace."""
    from decimaint.study.workbook import save_study

    assets = Path(str(reading["assets"])) if "assets" in reading else None
    check_fit_outputs(out, report, save_posterior, [*records, assets])
    if cut is not None and not backtest:
        raise InputError("--cut says how to backtest. Add --backtest, or leave it out.")
    terms = given_values(cost_growth=cost_growth, discount_rate=discount_rate, budget=budget)
    options = given_values(current=current, currency=currency, usage_per_year=usage_per_year)
    problem = None
    if replacement_cost is not None and repair_cost is not None:
        problem = decimaint.RepairOrReplace(replacement_cost, repair_cost, **terms)
    elif terms or options or replacement_cost is not None or repair_cost is not None:
        raise InputError("To say which machines to replace, give both --replacement-cost and --repair-cost.")

    fitted = decimaint.fit_machines(
        one_or_several(records),
        by=by or None,
        size=size,
        period=period,
        horizon=horizon,
        draws=draws,
        seed=seed,
        time_unit=time_unit,
        **reading,
    )
    if fitted.groups and budget is not None:
        raise InputError("One budget cannot be shared among types of machine. Keep one type with --where.")
    decisions = []
    if problem:
        types = [fitted.for_group(group) for group in fitted.groups] or [fitted]
        decisions = [decimaint.decide(problem, of_type, seed=seed, **options) for of_type in types]
    result = decimaint.StudyResult(
        time_unit=fitted.time_unit,
        seed=seed,
        decisions=list(decisions),
        backtest=decimaint.backtest_machines(fitted, cut) if backtest else None,
        posteriors={"machines": fitted},
        text=command_line(),
    )
    if out:
        save_study(result, out)
    if save_posterior:
        fitted.save(save_posterior)
    show(result, as_json, details, report)
    tell_written(out, save_posterior)
