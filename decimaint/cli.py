"""The command line. Results go to standard output; errors go to standard error, and bad input exits with 2."""

import io
import json
import shlex
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from decimaint.decisions.decide import decide
from decimaint.errors import InputError
from decimaint.inference.lifetimes import fit_lifetimes
from decimaint.problems.age import AgeReplacement
from decimaint.reporting.report import write_report
from decimaint.reporting.words import inert
from decimaint.study.result import StudyResult
from decimaint.study.runner import run_study
from decimaint.study.shipped import example_names, run_example, write_example

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Report = Annotated[Path | None, typer.Option(help="Also write an HTML report to this file.")]


def _reading(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Reading the records", show_default=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(metadata.version("decimaint"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian maintenance decisions: what to do, what it costs, and how sure that is."""


def _show(result: StudyResult, as_json: bool, report: Path | None) -> None:
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result, flush=True)
    if report:
        write_report(result, report)


@app.command()
def demo(as_json: Json = False) -> None:
    """Run the shipped studies."""
    names = example_names()
    if not find_spec("pygad"):
        names.remove("genetic")
        print("Leaving out the genetic study, which needs: pip install pygad", file=sys.stderr)
    if as_json:
        print(json.dumps({name: run_example(name).to_dict() for name in names}, indent=2, allow_nan=False))
        return
    for name in names:
        print(f"== {name} ==\n{run_example(name)}\n", flush=True)
    print("To edit one of these: decimaint example NAME")


@app.command()
def example(name: Annotated[str, typer.Argument(help=f"One of: {', '.join(example_names())}.")]) -> None:
    """Write a shipped study and its data to the current folder. Overwrites nothing."""
    written = write_example(name, Path())
    print(f"Wrote {', '.join(path.name for path in written)}. Run it with: decimaint run {written[0].name}")


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A TOML study file.")], as_json: Json = False, report: Report = None
) -> None:
    """Fit and decide as a study file says."""
    _show(run_study(study), as_json, report)


@app.command()
def replace(
    records: Annotated[Path, typer.Argument(help="A table of lifetimes, inspections or dated lives.")],
    preventive_cost: Annotated[float, typer.Option(help="The cost of a planned replacement.")],
    failure_cost: Annotated[float, typer.Option(help="The whole cost of a failure, the replacement included.")],
    current: Annotated[float | None, typer.Option(help="Today's replacement age, to price the change.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="The unit of the ages, such as hours or km.")] = None,
    family: Annotated[str, typer.Option(help="The lifetime family.")] = "weibull",
    sampler: Annotated[str, typer.Option(help="auto, quadrature or nuts.")] = "auto",
    draws: Annotated[int, typer.Option(help="The number of posterior draws.")] = 4000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same answer.")] = 0,
    as_json: Json = False,
    report: Report = None,
    columns: Annotated[list[str] | None, _reading("Map a header, as time=Hours. May be repeated.", "--columns")] = None,
    failed: Annotated[list[str] | None, _reading("An event value that means failed. May be repeated.")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,")] = None,
    delimiter: Annotated[str | None, _reading("The character between columns.")] = None,
    encoding: Annotated[str | None, _reading("The text encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, _reading("The sheet of a workbook.")] = None,
    modes: Annotated[
        list[str] | None, _reading("A failure mode to keep; others count as survivors. May be repeated.")
    ] = None,
    date_order: Annotated[str | None, _reading("day-first or month-first.")] = None,
    as_of: Annotated[str | None, _reading("The date at which dated records end.")] = None,
    observed_from: Annotated[str | None, _reading("The date at which dated records begin.")] = None,
) -> None:
    """Find the best replacement age from records, with no study file."""
    policy = AgeReplacement(preventive_cost, failure_cost)
    options = {
        "columns": _mapping(columns),
        "failed": failed,
        "decimal": decimal,
        "delimiter": delimiter,
        "encoding": encoding,
        "sheet": sheet,
        "modes": modes,
        "date_order": date_order,
        "as_of": as_of,
        "observed_from": observed_from,
    }
    reading: Any = {name: value for name, value in options.items() if value}
    life = fit_lifetimes(records, family, sampler=sampler, draws=draws, seed=seed, time_unit=time_unit, **reading)
    decision = decide(policy, life, current=current, seed=seed)
    command = shlex.join(["decimaint", *sys.argv[1:]])
    result = StudyResult(
        time_unit=time_unit, seed=seed, decisions=[decision], posteriors={"lifetime": life}, _text=command
    )
    _show(result, as_json, report)


def _mapping(pairs: list[str] | None) -> dict[str, str]:
    mapping = {}
    for pair in pairs or []:
        name, equals, header = pair.partition("=")
        if not equals or name.strip() in mapping:
            raise InputError(f"Cannot use --columns {pair!r}. Map each name once, as in --columns time=Hours.")
        mapping[name.strip()] = header
    return mapping


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page may lack a letter of a name
    try:
        app()
    except InputError as error:
        print(f"Error: {inert(str(error))}", file=sys.stderr)
        sys.exit(2)
