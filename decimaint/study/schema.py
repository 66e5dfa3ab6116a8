"""Parses a study file and checks its layout. The values are checked by the classes that they are handed to."""

import tomllib
from typing import Any, ClassVar, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from decimaint.core.errors import InputError
from decimaint.records import Reading
from decimaint.study.values import Toml, TomlTable, check_keys

FORMAT = 1
Quantity: TypeAlias = Toml
"""A number for a known value, or a table for a distribution."""


class _Table(BaseModel):
    """A table of the file, whose keys must be its fields or, if it names records, the options for reading them."""

    model_config = ConfigDict(strict=True, extra="allow")
    other_keys: ClassVar[tuple[str, ...]] = tuple(Reading.__annotations__)

    @model_validator(mode="after")
    def _check_keys(self) -> "_Table":
        check_keys(self.model_extra or {}, [*type(self).model_fields, *self.other_keys])
        return self


class _Fit(_Table):
    """The keys that [rates] and [lifetime] share."""

    sampler: str = "auto"
    draws: int = 4000
    records: str | list[str] | None = None
    by: str | None = None
    posterior: str | None = None
    """The file of a saved posterior, to use in place of a fit."""


class Rates(_Fit):
    """The [rates] table, which holds the arguments of ``fit_rates``."""

    failure_rate: Quantity = None
    mttr: Quantity = None
    failures: float | None = None
    exposure: float | None = None
    repair_times: Toml = None
    population: dict[str, Quantity] | None = None


class Lifetime(_Fit):
    """The [lifetime] table, which holds the arguments of ``fit_lifetimes``. Each ``Quantity`` in it is a prior."""

    by: str | list[str] | None = None  # type: ignore[assignment]
    family: str | list[str] = "weibull"
    by_mode: bool = False
    named_priors: dict[str, dict[str, Quantity]] = Field(default_factory=dict, alias="priors")
    """The priors of single modes or families, by their names."""
    threshold: Quantity = None
    recurrent: bool = False
    covariates: list[str] = Field(default_factory=list)
    compare_families: list[str] = Field(default_factory=list)
    shape: Quantity = None
    scale: Quantity = None
    median: Quantity = None
    sigma: Quantity = None
    mean: Quantity = None
    sd: Quantity = None
    low: Quantity = None
    high: Quantity = None
    b1: Quantity = None
    b5: Quantity = None
    b10: Quantity = None
    b50: Quantity = None
    hazard_spread: Quantity = None
    shape_spread: Quantity = None

    def priors(self) -> dict[str, Quantity]:
        """Return the priors that the table gives. One for a single mode or family has a name such as "wear.shape"."""
        priors = {}
        for name, declared in Lifetime.model_fields.items():
            if declared.annotation is Quantity and name in self.model_fields_set:
                priors[name] = getattr(self, name)
        for owner, table in self.named_priors.items():
            priors |= {f"{owner}.{name}": prior for name, prior in table.items()}
        return priors


class MachinesTable(_Table):
    """The [machines] table, which holds the arguments of ``fit_machines`` and of ``backtest_machines``."""

    records: str | list[str] | None = None
    posterior: str | None = None
    by: str | list[str] | None = None
    size: str | None = None
    period: float | str | None = None
    horizon: float | str | None = None
    priors: dict[str, Quantity] = Field(default_factory=dict)
    draws: int = 4000
    backtest: bool = False
    cut: Toml = None


class WearTable(_Table):
    """The [wear] table, which holds the arguments of ``fit_degradation``."""

    readings: str | TomlTable | None = None
    posterior: str | None = None
    new: Toml = None
    limit: Toml = None
    gauge_error: float | None = None
    renewals: str | list[str] | None = None
    renewal_reading: TomlTable | None = None
    priors: dict[str, Quantity] = Field(default_factory=dict)
    draws: int = 4000


class Plant(_Table):
    """The [plant] table, which holds the arguments of ``plan_fleet``."""

    records: str | list[str]
    by: str | list[str] = "part"
    costs: str | list[TomlTable] | None = None
    """A file, or a table for each part type with the same keys as its columns."""
    preventive_cost: float | None = None
    failure_cost: float | None = None
    family: str | None = None
    priors: dict[str, Quantity] = Field(default_factory=dict)
    learn: bool = True
    by_mode: bool = False
    intervals: str | list[str | float] | None = None
    backtest: bool = False
    cut: Toml = None
    folds: int | None = None
    draws: int = 4000
    cost_reading: TomlTable | None = None


class ScheduleTable(_Table):
    """The [schedule] table, which holds the arguments of ``schedule``."""

    other_keys = ()
    stops: Toml
    budget: Toml = None
    crew_hours: Toml = None
    units: str | TomlTable | None = None
    unit_reading: TomlTable | None = None
    as_of: Toml = None
    simulations: int | None = None


class Study(_Table):
    """The whole file. The keys of a decision depend on its kind, so the runner checks them."""

    other_keys = ()
    format: int = Field(FORMAT, ge=1)
    title: str | None = None
    time_unit: str | None = None
    currency: str | None = None
    usage_per_year: float | None = None
    seed: int = Field(0, ge=0)
    rates: Rates | None = None
    lifetime: Lifetime | None = None
    machines: MachinesTable | None = None
    wear: WearTable | None = None
    plant: Plant | None = None
    schedule: ScheduleTable | None = None
    decision: list[TomlTable] = Field(default_factory=list)


def validated(table: type[Any], content: Toml) -> Any:
    """Return the content as this kind of table, or raise an ``InputError`` with a line for each fault."""
    try:
        return table.model_validate(content)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, error.errors()))) from None


def _explain(fault: Any) -> str:
    """Return one of pydantic's errors in the terms of the file."""
    place = ".".join(map(str, fault["loc"]))
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
        return f"{message} (in [{place}])" if place else message
    if place == "decision":
        return "Start each decision with [[decision]], in double brackets."
    wanted = "It should be a table" if fault["type"] == "model_type" else fault["msg"].replace("Input", "It", 1)
    return f"{place} is {fault['input']!r:.60}. {wanted}."


def check_schedulable(study: Study) -> None:
    """Raise an error unless it is plain which advice a schedule of this study would follow."""
    if not (study.plant or len(study.decision) == 1):
        raise InputError('A [schedule] needs a [plant], or else one [[decision]] with kind = "age". Add one of them.')


def parse_study(text: str) -> Study:
    """Return the study that a file's text describes."""
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"This is not valid TOML: {error}. Put text in quotes, and write a path with / or in single quotes."
        ) from None
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"The study has format {version}, and this release reads up to {FORMAT}. Upgrade decimaint.")
    study = validated(Study, content)
    if study.schedule:
        check_schedulable(study)
    if not (study.decision or study.plant or study.machines or study.wear):
        raise InputError('The study holds no decision. Add a [[decision]] table, such as one with kind = "age".')
    return study
