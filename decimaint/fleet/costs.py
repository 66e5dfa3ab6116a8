"""The policy and costs of each part type."""

import inspect
import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from decimaint.core.errors import InputError, build, check_count, check_known, check_number
from decimaint.core.result import Json
from decimaint.decisions.fields import AMOUNTS, declarations, required_fields
from decimaint.decisions.problem import PROBLEMS, Problem
from decimaint.fleet.cost_names import CostNames
from decimaint.fleet.stock import USUAL_SERVICE_LEVEL, StockRule
from decimaint.policies.age import AgeReplacement
from decimaint.policies.policy import IntervalPolicy
from decimaint.records import Columns, Provenance, Reading, Source, read_table
from decimaint.records.contents import cell_text
from decimaint.records.event_words import FLAGS, event_word
from decimaint.records.headers import normalised
from decimaint.records.matching import MissingColumnError
from decimaint.records.names import SEPARATOR
from decimaint.spares.problem import Spares

Policies = Mapping[Any, IntervalPolicy]
"""The policy of each part type, by its name or number."""

_IN_A_CELL = (*AMOUNTS, "count", "unbounded duration", "text", "flag", "lifetime")
_OF_STOCK = ("lead_time", "holding_cost", "shortage_cost", "service_level")
_NO_REPLACEMENT = AgeReplacement(1, 1, allowed_intervals=[math.inf])


def _policies() -> dict[str, type[IntervalPolicy]]:
    """Those that a row of a table can describe, including any that the user has defined by now."""
    return {
        kind: problem
        for kind, problem in PROBLEMS.items()
        if issubclass(problem, IntervalPolicy)
        and not inspect.isabstract(problem)
        and all(declarations(problem)[name].kind in _IN_A_CELL for name in required_fields(problem))
    }


def _settings() -> dict[str, str]:
    """The kind of quantity in each column that some policy takes."""
    settings: dict[str, str] = {name: declarations(Spares)[name].kind for name in _OF_STOCK}
    for policy in _policies().values():
        for name, declared in declarations(policy).items():
            if declared.kind in _IN_A_CELL:
                settings.setdefault(name, declared.kind)
    return settings


@dataclass(frozen=True)
class PartCosts:
    policy: IntervalPolicy
    current_interval: float | None = None
    """None if the costs do not state it."""
    units_in_service: int = 1
    warnings: tuple[str, ...] = ()
    family_of_parts: str = ""
    stock: StockRule | None = None

    @property
    def only_stock(self) -> bool:
        return self.stock is not None and self.stock.alone

    @property
    def replaces(self) -> bool:
        """Whether its policy is one of replacement, and not of tests, inspections or spares alone."""
        return not self.only_stock and self.policy.subject == IntervalPolicy.subject


@dataclass(frozen=True)
class Defaults:
    """What serves where the costs say nothing."""

    costs: Mapping[str, float]
    """``preventive_cost`` and ``failure_cost``, or neither."""
    units_in_service: Mapping[str, int] | None
    """By part type, where the records show them."""

    def for_part(self, part: str, policy: IntervalPolicy | None = None) -> PartCosts:
        units = 1 if self.units_in_service is None else self.units_in_service.get(part, 0)
        return PartCosts(policy or build(AgeReplacement, self.costs, "the costs"), units_in_service=units)


@dataclass(frozen=True)
class CostTable:
    parts: dict[str, PartCosts | InputError]
    source: Provenance
    time_unit: str | None
    currency: str | None = None


def default_costs(preventive_cost: float | None, failure_cost: float | None) -> dict[str, float]:
    if preventive_cost is None and failure_cost is None:
        return {}
    if preventive_cost is None or failure_cost is None:
        raise InputError("preventive_cost and failure_cost go together. Give both, for the part types with no costs.")
    costs = {"preventive_cost": preventive_cost, "failure_cost": failure_cost}
    return {name: check_number(cost, name, above=0) for name, cost in costs.items()}


def _read(source: Source, names: CostNames, time_unit: str | None, reading: Reading) -> Columns:
    """Return the table, under the first of the ways to name its part types that it has the columns for."""
    first_error = None
    for mapping in names.mappings():
        try:
            return _read_columns(source, mapping, names.parts, time_unit, reading)
        except MissingColumnError as error:
            if error.name not in mapping or error.name in reading.get("columns", {}):
                raise
            first_error = first_error or error
    assert first_error is not None
    raise first_error


def _read_columns(
    source: Source, mapping: Mapping[str, str], parts: Collection[str], time_unit: str | None, reading: Reading
) -> Columns:
    settings = _settings()

    def of_kind(*kinds: str) -> list[str]:
        return [name for name, kind in settings.items() if kind in kinds]

    options: Json = {**reading, "columns": {**mapping, **reading.get("columns", {})}}
    # A row with no site holds for every site, and a table for one part type need not name it.
    may_be_empty = [name for name in mapping if name != "part"] if mapping else ["part"]
    return read_table(
        source,
        text=[
            "part",
            *(name for name in mapping if name != "part"),
            "policy",
            "family_of_parts",
            *of_kind("text", "flag"),
        ],
        optional=[*may_be_empty, "policy", "family_of_parts", "units_in_service", "current_stock", *settings],
        unbounded=["current_interval", *of_kind("unbounded duration")],
        money=of_kind("money"),
        money_rates=of_kind("money per time"),
        durations=["current_interval", *of_kind("duration", "unbounded duration", "lifetime")],
        rates=of_kind("rate"),
        shares=of_kind("share"),
        unit_columns={"interval_unit": ["current_interval", "min_interval", "max_interval"]},
        names=parts,
        time_unit=time_unit,
        keep_bad_rows=True,
        **options,
    )


def read_costs(
    source: Source | Policies | None,
    names: CostNames,
    time_unit: str | None,
    reading: Reading,
    defaults: Defaults,
) -> CostTable:
    """From a table with a row for each part type, or a mapping from part type to policy."""
    if not (isinstance(reading, Mapping) and isinstance(reading.get("columns", {}), Mapping)):
        raise InputError(f"cost_reading is {reading!r:.80}. Give options, as in {{'columns': {{'part': 'Item'}}}}.")
    if source is None and not defaults.costs:
        raise InputError(
            "No costs were given. Give a table of costs, or one preventive_cost and failure_cost for every part type."
        )
    if source is None or (isinstance(source, Mapping) and any(isinstance(each, Problem) for each in source.values())):
        if reading:
            raise InputError("cost_reading applies only to a table of costs. Leave it out.")
        return CostTable(_given_policies(source or {}, names, defaults), Provenance("the policies given"), time_unit)
    try:
        table = _read(source, names, time_unit, reading)
    except InputError as error:
        raise InputError(
            f"In the costs: {error} (Options for the costs go in cost_reading, or in the flags that start with --cost.)"
        ) from None
    provenance = table.provenance
    if table.time_unit != time_unit:
        assumed = (
            f"{provenance.name} is in {table.time_unit}, and the records name no unit, so they are taken to be in the "
            "same. If they are not, set time_unit."
        )
        provenance = replace(provenance, warnings=(*provenance.warnings, assumed))
    return CostTable(_by_part(table, names, defaults), provenance, table.time_unit, table.currency)


def _by_part(table: Columns, names: CostNames, defaults: Defaults) -> dict[str, PartCosts | InputError]:
    name = table.provenance.name
    columns = {key: values.tolist() for key, values in table.columns.items()}
    if not (defaults.costs or any(columns["policy"]) or table.problems):
        for cost in ("preventive_cost", "failure_cost"):
            if all(map(math.isnan, columns[cost])):
                raise InputError(
                    f"In the costs: {name} gives no {cost}: it has no column for {cost}, or that is empty. Add it, or "
                    f"map it, as in --cost-columns {cost}=Header."
                )
    policies = _policies()
    settings = _settings()
    counted = not all(map(math.isnan, columns["units_in_service"]))
    indices = names.rows_of_parts(columns)
    uses = Counter(rows[0] for rows in indices.values())

    costs: dict[str, PartCosts | InputError] = {}
    for part, (index, *repeats) in indices.items():
        if index in table.problems:
            costs[part] = InputError(table.problems[index])
        elif repeats:
            rows = f"rows {table.rows[index]} and {table.rows[repeats[0]]}"
            costs[part] = InputError(f"{name} gives {part!r:.60} in both {rows}. Keep one row.")
        else:
            row: Json = {key: values[index] for key, values in columns.items()} | {"part": part}
            doubts = table.row_warnings.get(index, [])
            if uses[index] > 1 and not math.isnan(row["units_in_service"]):
                row["units_in_service"] = math.nan
                doubts = [*doubts, "Its row of costs serves several part types, so its units_in_service is not used."]
            if table.empty["current_interval"][index]:
                row["current_interval"] = None
            try:
                costs[part] = _from_row(row, counted, doubts, defaults, policies, settings)
            except InputError as error:
                costs[part] = InputError(f"{name}, row {table.rows[index]}: {error}")
    return costs


def _setting(value: str | float, name: str, kind: str) -> object:
    if kind != "flag":
        return value.lower() if isinstance(value, str) else value
    check_known(word := event_word(str(value)), FLAGS, f"value of {name}:")
    return FLAGS[word]


def _from_row(
    row: Json,
    counted: bool,
    doubts: list[str],
    defaults: Defaults,
    policies: Mapping[str, type[IntervalPolicy]],
    kinds: Mapping[str, str],
) -> PartCosts:
    kind = normalised(row["policy"]) or "age"
    kind = kind if kind in policies else kind.removesuffix("_replacement")
    check_known(kind, [*policies, Spares.kind], "policy")
    filled = (name for name in kinds if row[name] == row[name] and row[name] not in ("", math.inf))
    given = {name: _setting(row[name], name, kinds[name]) for name in filled}
    stock, notes = _stock_rule({name: given.pop(name) for name in _OF_STOCK if name in given}, row, kind == Spares.kind)
    usable = declarations(policies[kind]) if kind in policies else {}
    settings = {name: value for name, value in {**defaults.costs, **given}.items() if name in usable}
    policy = build(policies[kind], settings, f"the {kind} policy") if kind in policies else _NO_REPLACEMENT
    warnings = [
        *doubts,
        *notes,
        *(f"Its {name} is not used by the {kind} policy." for name in given if name not in usable),
    ]
    warnings += [f"Its {name} is empty, so the one given for all is used." for name in settings if name not in given]
    current = row["current_interval"]
    if current is not None and current <= 0:
        raise InputError(f"current_interval is {current:g}. Give today's interval, or inf if there is none.")
    units = defaults.for_part(row["part"], policy).units_in_service
    if not math.isnan(row["units_in_service"]):
        units = check_count(row["units_in_service"], "units_in_service")
    elif counted and defaults.units_in_service is None:
        warnings.append("Its units_in_service is empty, so the saving is that of one unit.")
    return PartCosts(policy, current, units, tuple(warnings), row["family_of_parts"], stock)


def _stock_rule(given: Json, row: Json, alone: bool) -> tuple[StockRule | None, list[str]]:
    """From the row's figures about spares, with a note on any that cannot be used."""
    current = None if math.isnan(row["current_stock"]) else check_count(row["current_stock"], "current_stock")
    if "lead_time" not in given and not alone:
        unused = [*given, *([] if current is None else ["current_stock"])]
        return None, [f"Its {name} is not used, since it has no lead_time." for name in unused]
    if given.keys().isdisjoint({"shortage_cost", "service_level"}):
        given = {**given, "service_level": USUAL_SERVICE_LEVEL}
    return StockRule(build(Spares, {**given, "units": 1}, "the spares"), current, alone), []


def _given_policies(
    policies: Mapping[Any, Any], names: CostNames, defaults: Defaults
) -> dict[str, PartCosts | InputError]:
    for key, policy in policies.items():
        if not isinstance(policy, IntervalPolicy):
            raise InputError(f"costs maps {key!r} to {policy!r:.60}. Give a policy, such as AgeReplacement(...).")
    given = list(policies.values())
    keys = [SEPARATOR.join(map(cell_text, key)) if isinstance(key, tuple) else cell_text(key) for key in policies]
    costs: dict[str, PartCosts | InputError] = {}
    for part, (index, *repeats) in names.rows_of_parts({"part": keys}).items():
        if repeats:
            raise InputError(f"costs names {part!r} twice. Keep one.")
        costs[part] = defaults.for_part(part, given[index])
    return costs
