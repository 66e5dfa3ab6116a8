"""The flags that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from decimaint.distributions import Distribution, lifetime_family
from decimaint.errors import InputError, check_known
from decimaint.inference.learned import load_prior
from decimaint.inference.priors import FORMS, general_prior
from decimaint.records import Reading


def _for_records(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Reading the records", show_default=False)


def for_costs(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Reading the costs", show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Report = Annotated[Path | None, typer.Option(help="Also write an HTML report to this file.")]
TimeUnit = Annotated[str | None, typer.Option(help="The unit of the ages, such as hours or km.")]
Family = Annotated[str, typer.Option(help="The lifetime family.")]
Draws = Annotated[int, typer.Option(help="The number of posterior draws.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]
WearOut = Annotated[
    str | None,
    typer.Option(help="expected, if you know of wear-out; unknown, for the prior for equipment in general."),
]
SavedPrior = Annotated[Path | None, typer.Option(help="A prior on the shape, saved by fleet --save-prior.")]

Columns = Annotated[list[str] | None, _for_records("Map a header, as time=Hours. May be repeated.")]
Failed = Annotated[list[str] | None, _for_records("An event value that means failed. May be repeated.")]
Decimal = Annotated[str | None, _for_records("The decimal mark: . or ,")]
Delimiter = Annotated[str | None, _for_records("The character between columns.")]
Encoding = Annotated[str | None, _for_records("The text encoding, such as cp1252.")]
Sheet = Annotated[str | None, _for_records("The sheet of a workbook.")]
Modes = Annotated[list[str] | None, _for_records("A failure mode to keep; others count as survivors. May be repeated.")]
DateOrder = Annotated[str | None, _for_records("day-first, month-first or year-first.")]
DeadOnArrival = Annotated[str | None, _for_records("drop: leave out the failures at age 0, with a warning.")]
AsOf = Annotated[str | None, _for_records("The date at which dated records end.")]
ObservedFrom = Annotated[str | None, _for_records("The date at which dated records begin.")]


def shape_prior(
    family: str, wear_out: str | None, saved: Path | None, family_of_parts: str | None = None
) -> Mapping[str, Distribution]:
    """The prior that --wear-out or --prior asks for, by the name of its parameter."""
    if saved and wear_out:
        raise InputError("Both --prior and --wear-out set the prior on the shape. Give one of them.")
    if saved:
        prior = load_prior(saved, family_of_parts)
        return {prior.parameter: prior}
    if family_of_parts is not None:
        raise InputError("--family-of-parts chooses within a saved prior. Give --prior too, or leave it out.")
    if wear_out is None:
        return {}
    check_known(wear_out, ("expected", "unknown"), "value of --wear-out:")
    name = lifetime_family(family).family
    general = general_prior(name)
    return general if wear_out == "unknown" else dict.fromkeys(general, FORMS[name].prior)


def reading(given: Mapping[str, Any], prefix: str = "") -> Any:
    """The reading options among a command's arguments."""
    options = {name: value for name in Reading.__annotations__ if (value := given.get(prefix + name))}
    options = {name: list(value) if isinstance(value, tuple) else value for name, value in options.items()}
    if "columns" in options:
        options["columns"] = _mapping(options["columns"], f"--{prefix}columns".replace("_", "-"))
    return options


def _mapping(pairs: list[str], flag: str) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        name, equals, header = pair.partition("=")
        if not equals or name.strip() in mapping:
            raise InputError(f"Cannot use {flag} {pair!r}. Map each name once, as in {flag} name=Header.")
        mapping[name.strip()] = header
    return mapping
