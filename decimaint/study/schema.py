"""The layout of a study file. The values are checked by the classes they are handed to."""

import tomllib
from typing import Any, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from decimaint.core.errors import InputError, check_known
from decimaint.records import Reading
from decimaint.study.values import Toml, TomlTable

FORMAT = 1
Quantity: TypeAlias = Toml
"""A number for a known value, or a table for a distribution."""


class _Table(BaseModel):
    model_config = ConfigDict(strict=True, extra="allow")

    @classmethod
    def _other_keys(cls) -> list[str]:
        return []

    @model_validator(mode="after")
    def _check_keys(self) -> "_Table":
        for key in self.model_extra or {}:
            check_known(key, [*type(self).model_fields, *self._other_keys()], "key")
        return self


class _Fit(_Table):
    sampler: str = "auto"
    draws: int = 4000
    records: str | list[str] | None = None
    by: str | None = None
    posterior: str | None = None

    @classmethod
    def _other_keys(cls) -> list[str]:
        return list(Reading.__annotations__)


class Rates(_Fit):
    failure_rate: Quantity = None
    mttr: Quantity = None
    failures: float | None = None
    exposure: float | None = None
    repair_times: Toml = None
    population: dict[str, Quantity] | None = None


class Lifetime(_Fit):
    by: str | list[str] | None = None  # type: ignore[assignment]
    family: str | list[str] = "weibull"
    by_mode: bool = False
    named_priors: dict[str, dict[str, Quantity]] = Field(default_factory=dict, alias="priors")
    """For single modes or families."""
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
        names = (name for name, about in Lifetime.model_fields.items() if about.annotation is Quantity)
        own = {f"{part}.{name}": each for part, table in self.named_priors.items() for name, each in table.items()}
        return {name: getattr(self, name) for name in names if name in self.model_fields_set} | own


class Plant(_Table):
    records: str | list[str]
    by: str | list[str] = "part"
    costs: str | None = None
    preventive_cost: float | None = None
    failure_cost: float | None = None
    family: str | None = None
    priors: dict[str, Quantity] = Field(default_factory=dict)
    learn: bool = True
    by_mode: bool = False
    backtest: bool = False
    cut: Toml = None
    folds: int | None = None
    draws: int = 4000
    cost_reading: TomlTable | None = None

    @classmethod
    def _other_keys(cls) -> list[str]:
        return list(Reading.__annotations__)


class Study(_Table):
    format: int = Field(FORMAT, ge=1)
    title: str | None = None
    time_unit: str | None = None
    currency: str | None = None
    usage_per_year: float | None = None
    seed: int = Field(0, ge=0)
    rates: Rates | None = None
    lifetime: Lifetime | None = None
    plant: Plant | None = None
    decision: list[TomlTable] = Field(default_factory=list)


def validated(table: type[Any], content: Toml) -> Any:
    try:
        return table.model_validate(content)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, error.errors()))) from None


def _explain(problem: Any) -> str:
    place = ".".join(map(str, problem["loc"]))
    if problem["type"] == "value_error":
        return f"{problem['ctx']['error']}" + (f" (in [{place}])" if place else "")
    if place == "decision":
        return "Start each decision with [[decision]], in double brackets."
    wanted = "It should be a table" if problem["type"] == "model_type" else problem["msg"].replace("Input", "It", 1)
    return f"{place} is {problem['input']!r:.60}. {wanted}."


def parse_study(text: str) -> Study:
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"This is not valid TOML: {error}. Put text in quotes, and write a path with / or in single quotes."
        ) from None
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        raise InputError(f"The study has format {version}, and this release reads up to {FORMAT}. Upgrade decimaint.")
    study = validated(Study, content)
    if not (study.decision or study.plant):
        raise InputError('The study holds no decision. Add a [[decision]] table, such as one with kind = "age".')
    return study
