"""Defines the commands. The docstring of each is its text in ``--help``.

Whatever needs NumPy is imported inside a command, or reached through the lazy attributes of ``decimaint``.
"""

import io
import json
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import decimaint
from decimaint.cli import flags
from decimaint.cli.help import Command, Group
from decimaint.cli.machines import machines
from decimaint.cli.output import check_distinct, check_outputs, command_line, one_or_several, show, tell, tell_written
from decimaint.cli.reading import with_reading_flags
from decimaint.cli.wear import wear
from decimaint.core.errors import InputError
from decimaint.core.files import check_writable
from decimaint.core.words import counted
from decimaint.study.shipped import MAIN_JOBS, example_names, run_example, write_example

if TYPE_CHECKING:
    from decimaint.records import Reading

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

_BAD_INPUT = 2
_INCOMPLETE = 3
"""The exit status when a result was written, but some of its rows have an error."""


def _show_version(asked: bool) -> None:
    if asked:
        print(decimaint.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian maintenance decisions: what to do, what it costs, and how sure that is."""


def _was_typed(context: typer.Context, name: str) -> bool:
    """Return whether the user gave this flag, even if with its default value."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


_WHAT_NEXT = """Next:
  decimaint app                                    do the same on a web page, with your own export
  decimaint example plant                          copy one of these studies, with its data, to edit
  decimaint run plant.toml --report plant.html     run it, and write a report
  decimaint replace RECORDS.csv --preventive-cost 3800 --failure-cost 30000 --time-unit hours
  decimaint demo --all                             the other studies; --details adds the tables"""


@app.command(cls=Command)
def demo(
    everything: Annotated[bool, typer.Option("--all", help="Run every shipped study.")] = False,
    details: flags.Details = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print every shipped study as JSON.")] = False,
) -> None:
    """Show a repair call, a replacement interval and a plant's plan."""
    names = example_names() if everything or as_json else list(MAIN_JOBS)
    if "genetic" in names and not find_spec("pygad"):
        names.remove("genetic")
        tell("Leaving out the genetic study, which needs: pip install pygad")
    if as_json:
        print(json.dumps({name: run_example(name).to_dict() for name in names}, indent=2, allow_nan=False))
        return
    for name in names:
        print(f"== {name} ==")
        show(run_example(name), as_json=False, details=details)
        print()
    print(_WHAT_NEXT)


@app.command(cls=Command)
def example(name: Annotated[str, typer.Argument(help=f"One of: {', '.join(example_names())}.")]) -> None:
    """Write a shipped study and its data to the current folder. Overwrites nothing."""
    written = write_example(name, Path())
    print(f"Wrote {', '.join(path.name for path in written)}. Run it with: decimaint run {written[0].name}")


@app.command(cls=Command)
def run(
    study: Annotated[Path, typer.Argument(help="A TOML study file.")],
    out: Annotated[
        Path | None, typer.Option(help="Write its schedule, plan, units or decisions to this .csv or .xlsx file.")
    ] = None,
    details: flags.Details = False,
    as_json: flags.Json = False,
    report: flags.Report = None,
) -> None:
    """Fit and decide as a study file says. With --out, exits with 3 if any row of a plan has an error."""
    from decimaint.study.workbook import save_study

    check_outputs("table", out, report, [study])
    result = decimaint.run_study(study)
    check_outputs("table", out, report, [study.parent / name for name in result.files])
    written = save_study(result, out) if out else None
    show(result, as_json, details, report)
    if out:
        tell(f"Wrote {written} to {out}.")
        if result.plan and result.plan.errors:
            raise typer.Exit(_INCOMPLETE)


@app.command(cls=Command)
@with_reading_flags
def replace(
    records: Annotated[list[Path], typer.Argument(help="A table of lives, or work orders in one file or several.")],
    preventive_cost: Annotated[float | None, typer.Option(help="The cost of a planned replacement.")] = None,
    failure_cost: Annotated[
        float | None, typer.Option(help="The whole cost of a failure, with the replacement.")
    ] = None,
    failure_cost_by_mode: Annotated[
        list[str] | None, typer.Option(help="One mode's cost, as shock=250.", metavar="TEXT")
    ] = None,
    preventive_downtime: Annotated[float, flags.for_downtime("How long a planned replacement takes.")] = 0.0,
    failure_downtime: Annotated[float, flags.for_downtime("How long the unit is down after a failure.")] = 0.0,
    downtime_cost: Annotated[float, flags.for_downtime("The cost of being down, per unit of time.")] = 0.0,
    min_availability: Annotated[float | None, flags.for_downtime("A floor on the share of time in service.")] = None,
    max_failure_frequency: Annotated[float | None, flags.for_downtime("A cap on failures per unit of time.")] = None,
    criterion: Annotated[str, flags.for_downtime("cost or availability.")] = "cost",
    current: Annotated[float | None, typer.Option(help="Today's replacement age, to price the change.")] = None,
    by: flags.By = None,
    time_unit: flags.TimeUnit = None,
    currency: flags.Currency = None,
    usage_per_year: flags.Usage = None,
    family: flags.Family = "weibull",
    by_mode: flags.ByMode = False,
    wear_out: flags.WearOut = None,
    prior: flags.SavedPrior = None,
    family_of_parts: Annotated[str | None, typer.Option(help="Take this family's prior from --prior.")] = None,
    sampler: Annotated[str, typer.Option(help="auto, quadrature or nuts.")] = "auto",
    draws: flags.Draws = 4000,
    seed: flags.Seed = 0,
    details: flags.Details = False,
    as_json: flags.Json = False,
    report: flags.Report = None,
    *,
    reading: "Reading",
) -> None:
    """Find the best replacement age from records, with no study file."""
    from decimaint.policies.mode_costs import checked_mode_costs

    mode_costs = checked_mode_costs(";".join(failure_cost_by_mode)) if failure_cost_by_mode else None
    policy = decimaint.AgeReplacement(
        preventive_cost,
        failure_cost,
        preventive_downtime=preventive_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
        min_availability=min_availability,
        max_failure_frequency=max_failure_frequency,
        criterion=criterion,
        failure_cost_by_mode=mode_costs,
    )
    priors = flags.shape_prior(family, wear_out, prior, family_of_parts)
    source = one_or_several(records)
    if by:  # the fit would take ``by`` for groups, so the orders are read first, and only ``modes`` is left for it
        modes: Reading = {"modes": reading.pop("modes")} if "modes" in reading else {}
        source = decimaint.read_work_orders(source, by=by, time_unit=time_unit, **reading)
        reading = modes
    families = family.split(",") if "," in family else family
    life = decimaint.fit_lifetimes(
        source,
        families,
        priors=priors,
        by_mode=by_mode,
        sampler=sampler,
        draws=draws,
        seed=seed,
        time_unit=time_unit,
        **reading,
    )
    decision = decimaint.decide(
        policy, life, current=current, seed=seed, currency=currency, usage_per_year=usage_per_year
    )
    result = decimaint.StudyResult(
        time_unit=life.time_unit, seed=seed, decisions=[decision], posteriors={"lifetime": life}, text=command_line()
    )
    show(result, as_json, details, report)


@app.command(cls=Command)
@with_reading_flags
def lives(
    orders: Annotated[list[Path], typer.Argument(help="Work orders, one row a job, in one file or several.")],
    by: flags.By = None,
    out: Annotated[Path | None, typer.Option(help="Write the lives to this .csv or .xlsx file.")] = None,
    costs_template: Annotated[Path | None, typer.Option(help="Write a table of costs to fill in.")] = None,
    covariates: Annotated[list[str] | None, typer.Option(help="A column to carry through.", metavar="TEXT")] = None,
    time_unit: flags.TimeUnit = None,
    details: flags.Details = False,
    as_json: flags.Json = False,
    *,
    reading: "Reading",
) -> None:
    """Turn work orders into lives, and account for every row. Exits with 3 if any position is bad."""
    from decimaint.core.sheets import check_target

    for target in filter(None, (out, costs_template)):
        check_target(target)
    if out:
        check_distinct("lives", out, [*orders, costs_template])
    result = decimaint.read_work_orders(
        one_or_several(orders), by=by or None, covariates=covariates or (), time_unit=time_unit, **reading
    )
    if costs_template:
        result.save_costs_template(costs_template)
    if out:
        result.save(out)
    show(result, as_json, details)
    tell_written(out, costs_template)
    if result.errors:
        raise typer.Exit(_INCOMPLETE)


@app.command(cls=Command)
@with_reading_flags
def fleet(
    records: Annotated[list[Path], typer.Argument(help="Lives or work orders, with a column for the part type.")],
    out: Annotated[Path, typer.Option(help="The plan to write, as .csv or .xlsx.")],
    by: flags.By = ["part"],  # noqa: B006
    costs: flags.Costs = None,
    preventive_cost: flags.CostForAll = None,
    failure_cost: flags.CostForAll = None,
    intervals: Annotated[str | None, typer.Option(help="Standard intervals to keep to, as 1m,3m,6m,1y,2y.")] = None,
    time_unit: flags.TimeUnit = None,
    currency: flags.Currency = None,
    usage_per_year: flags.Usage = None,
    family: flags.PlantFamily = None,
    learn: flags.Learn = True,
    by_mode: flags.ByMode = False,
    wear_out: flags.WearOut = None,
    prior: flags.SavedPrior = None,
    save_prior: Annotated[Path | None, typer.Option(help="Also write the learned prior to this JSON file.")] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Also test the plan on held-out records.")] = False,
    cut: Annotated[str | None, typer.Option(help="For the backtest, hold out what followed this date.")] = None,
    folds: Annotated[int | None, typer.Option(help="Or hold out each of so many folds in turn.")] = None,
    draws: flags.Draws = 4000,
    seed: flags.Seed = 0,
    workers: flags.Workers = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler, to use its cluster.")] = None,
    details: flags.Details = False,
    as_json: flags.Json = False,
    report: flags.Report = None,
    *,
    reading: "Reading",
    cost_reading: "Reading",
) -> None:
    """Decide for every part type, and write one plan ranked by saving. Exits with 3 if any row has an error."""
    from decimaint.fleet.inputs.plant import check_method

    # A plan can take minutes, so every file that it will write is checked first.
    check_outputs("plan", out, report, [*records, costs, prior])
    if report:
        check_distinct("report", report, [save_prior])
    priors = flags.shape_prior(family or "weibull", wear_out, prior)
    if save_prior:
        if not check_method(family, priors, learn, draws, seed, time_unit).learns:
            raise InputError(
                "No prior is learned with these options, so there is none to save. Leave --save-prior out."
            )
        check_writable(save_prior)
        check_distinct("prior", save_prior, [*records, costs, out])
    plan = decimaint.plan_fleet(
        one_or_several(records),
        by=by or "part",
        costs=costs,
        preventive_cost=preventive_cost,
        failure_cost=failure_cost,
        family=family,
        priors=priors,
        learn=learn,
        by_mode=by_mode,
        intervals=intervals,
        backtest=backtest,
        cut=cut,
        folds=folds,
        draws=draws,
        seed=seed,
        time_unit=time_unit,
        currency=currency,
        usage_per_year=usage_per_year,
        workers=workers,
        scheduler=scheduler,
        cost_reading=cost_reading,
        **reading,
    )
    plan.save(out)
    if save_prior and plan.learned_prior:
        plan.learned_prior.save(save_prior)
    show(plan, as_json, details, report)
    errors = len(plan.errors)
    outcome = f"{errors:,} with an error in place of advice" if errors else "all with advice"
    tell(f"Wrote {out}: {counted(len(plan.rows), 'part type')}, {outcome}.")
    if errors:
        raise typer.Exit(_INCOMPLETE)


@app.command(cls=Command)
@with_reading_flags
def schedule(
    context: typer.Context,
    records: Annotated[
        list[Path], typer.Argument(help="Work orders or lives; or a study file, whose settings the flags then replace.")
    ],
    stops: Annotated[
        list[str] | None,
        typer.Option(help="Dates or ages from now, with commas. The last only ends the schedule.", metavar="TEXT"),
    ] = None,
    budget: Annotated[
        list[str] | None, typer.Option(help="For planned jobs: one amount, or one for each stop.", metavar="TEXT")
    ] = None,
    crew_hours: Annotated[
        list[str] | None, typer.Option(help="The same in hours. It needs preventive_hours.", metavar="TEXT")
    ] = None,
    units: Annotated[Path | None, typer.Option(help="A register of the parts in service, with their ages.")] = None,
    out: Annotated[Path | None, typer.Option(help="The schedule to write, as .csv or .xlsx with a job list.")] = None,
    by: flags.By = ["part"],  # noqa: B006
    costs: flags.Costs = None,
    preventive_cost: flags.CostForAll = None,
    failure_cost: flags.CostForAll = None,
    time_unit: flags.TimeUnit = None,
    currency: flags.Currency = None,
    usage_per_year: flags.Usage = None,
    family: flags.PlantFamily = None,
    learn: flags.Learn = True,
    by_mode: flags.ByMode = False,
    wear_out: flags.WearOut = None,
    prior: flags.SavedPrior = None,
    draws: flags.Draws = 4000,
    simulations: Annotated[int | None, typer.Option(help="How many futures to simulate for the forecast.")] = None,
    seed: flags.Seed = 0,
    workers: flags.Workers = None,
    details: flags.Details = False,
    as_json: flags.Json = False,
    report: flags.Report = None,
    *,
    reading: "Reading",
    cost_reading: "Reading",
    unit_reading: "Reading",
) -> None:
    """List the parts to replace at each stop, within a budget. Exits with 3 if any part type has an error."""
    from decimaint.study.runner import run_for_schedule

    check_outputs("schedule", out, report, [*records, costs, prior, units])
    options = {
        "stops": ",".join(stops or ()),
        "budget": ";".join(budget or ()),
        "crew_hours": ";".join(crew_hours or ()),
        "units": units,
        "simulations": simulations,
        "seed": seed,
        "by": by,
        "costs": costs,
        "preventive_cost": preventive_cost,
        "failure_cost": failure_cost,
        "family": family,
        "learn": learn,
        "by_mode": by_mode,
        "draws": draws,
        "time_unit": time_unit,
        "currency": currency,
        "usage_per_year": usage_per_year,
        "workers": workers,
    }
    priors = flags.shape_prior(family or "weibull", wear_out, prior)
    gathered = {"priors": priors, "cost_reading": cost_reading, "unit_reading": unit_reading}
    # Only what the user typed is passed on, so that no default takes the place of a study's own setting.
    given: dict[str, Any] = {name: value for name, value in options.items() if _was_typed(context, name)}
    given |= {name: value for name, value in gathered.items() if value} | dict(reading)
    if len(records) == 1 and records[0].suffix.lower() == ".toml":
        study = run_for_schedule(records[0], given)
        check_outputs("schedule", out, report, [records[0].parent / name for name in study.files])
        assert study.schedule is not None
        result = study.schedule
    elif stops:
        result = decimaint.schedule(one_or_several(records), **given)
    else:
        raise InputError("A schedule needs its stops. Give them as --stops 2026-03-01,2026-09-01,2027-03-01.")
    if out:
        result.save(out)
    show(result, as_json, details, report)
    if out:
        tell(f"Wrote {out}.")
    if result.plan and result.plan.errors:
        raise typer.Exit(_INCOMPLETE)


@app.command("app", cls=Command)
def serve_app(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="By default, the first free port from 8501.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Plan a plant or decide a repair call on a web page, which only this computer can reach."""
    from decimaint.app.server import serve

    serve(port, browser)


app.command(cls=Command)(machines)
app.command(cls=Command)(wear)


def main() -> None:
    """Run the command line, and report bad input as a message, with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page may lack a letter of a name
    try:
        app()
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(_BAD_INPUT)
