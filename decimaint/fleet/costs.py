"""The policy and costs of each part type."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

from decimaint.core.errors import InputError, build, check_count, check_known, check_number
from decimaint.decisions.problem import Problem
from decimaint.policies.policy import IntervalPolicy
from decimaint.records import Columns, Provenance, Reading, Source, read_table
from decimaint.records.contents import cell_text
from decimaint.records.headers import normalised
from decimaint.records.matching import MissingColumnError
from decimaint.study.kinds import PROBLEMS


def _fits_a_row(problem: Any) -> bool:
    required = {each.name for each in fields(problem) if each.default is MISSING}
    return issubclass(problem, IntervalPolicy) and all(name.endswith(("_cost", "_rate")) for name in required)


_POLICIES = {kind: problem for kind, problem in PROBLEMS.items() if _fits_a_row(problem)}
_SETTINGS = list(
    dict.fromkeys(
        each.name for policy in _POLICIES.values() for each in fields(policy) if each.name != "allowed_intervals"
    )
)


@dataclass(frozen=True)
class PartCosts:
    policy: IntervalPolicy
    current_interval: float = math.inf
    units_in_service: int = 1
    warnings: tuple[str, ...] = ()
    family_of_parts: str = ""


@dataclass(frozen=True)
class Defaults:
    """What serves where the costs say nothing."""

    costs: Mapping[str, float]
    """``preventive_cost`` and ``failure_cost``, or neither."""
    units_in_service: Mapping[str, int] | None
    """By part type, where work orders show them."""

    def for_part(self, part: str, policy: IntervalPolicy | None = None) -> PartCosts:
        units = 1 if self.units_in_service is None else self.units_in_service.get(part, 0)
        return PartCosts(policy or build(_POLICIES["age"], self.costs, "the costs"), units_in_service=units)


@dataclass(frozen=True)
class CostTable:
    parts: dict[str, PartCosts | InputError]
    source: Provenance
    time_unit: str | None


def default_costs(preventive_cost: float | None, failure_cost: float | None) -> dict[str, float]:
    if preventive_cost is None and failure_cost is None:
        return {}
    if preventive_cost is None or failure_cost is None:
        raise InputError("preventive_cost and failure_cost go together. Give both, for the part types with no costs.")
    costs = {"preventive_cost": preventive_cost, "failure_cost": failure_cost}
    return {name: check_number(cost, name, above=0) for name, cost in costs.items()}


def _read(
    source: Source, headers: Sequence[str], time_unit: str | None, reading: Reading, defaults: Defaults
) -> Columns:
    """The part types are under the first of the ``headers`` that the table has."""
    required = [] if defaults.costs else ["preventive_cost"]
    options: Any = {**reading, "columns": {"part": headers[0], **reading.get("columns", {})}}
    try:
        return read_table(
            source,
            text=["part", "policy", "family_of_parts"],
            numbers=required,
            optional=[
                "policy",
                "family_of_parts",
                "units_in_service",
                *(each for each in _SETTINGS if each not in required),
            ],
            unbounded=["current_interval", "max_interval"],
            money=[name for name in _SETTINGS if name.endswith("_cost")],
            durations=["current_interval", "min_interval", "max_interval"],
            rates=[name for name in _SETTINGS if name.endswith("_rate")],
            shares=["max_failure_probability"],
            time_unit=time_unit,
            keep_bad_rows=True,
            **options,
        )
    except MissingColumnError as error:
        if error.name == "part" and len(headers) > 1:
            return _read(source, headers[1:], time_unit, reading, defaults)
        raise


def read_costs(
    source: Any, headers: Sequence[str], time_unit: str | None, reading: Reading, defaults: Defaults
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
        return CostTable(_given_policies(source or {}, defaults), Provenance("the policies given"), time_unit)
    try:
        table = _read(source, headers, time_unit, reading, defaults)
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
    return CostTable(_by_part(table, defaults), provenance, table.time_unit)


def _by_part(table: Columns, defaults: Defaults) -> dict[str, PartCosts | InputError]:
    name = table.provenance.name
    columns = {key: values.tolist() for key, values in table.columns.items()}
    priced = defaults.costs or not all(map(math.isnan, (*columns["failure_cost"], *columns["repair_cost"])))
    if not priced and not table.problems:
        raise InputError(
            f"{name} gives no failure_cost. Add that column, or map it, as in --cost-columns failure_cost=Header."
        )
    counted = not all(map(math.isnan, columns["units_in_service"]))
    indices = defaultdict(list)
    for index, part in enumerate(columns["part"]):
        indices[part].append(index)

    costs: dict[str, PartCosts | InputError] = {}
    for part, (index, *repeats) in indices.items():
        if index in table.problems:
            costs[part] = InputError(table.problems[index])
        elif repeats:
            rows = f"rows {table.rows[index]} and {table.rows[repeats[0]]}"
            costs[part] = InputError(f"{name} gives {part!r:.60} in both {rows}. Keep one row.")
        else:
            row = {key: values[index] for key, values in columns.items()}
            try:
                costs[part] = _from_row(row, counted, table.row_warnings.get(index, []), defaults)
            except InputError as error:
                costs[part] = InputError(f"{name}, row {table.rows[index]}: {error}")
    return costs


def _from_row(row: dict[str, Any], counted: bool, doubts: list[str], defaults: Defaults) -> PartCosts:
    kind = normalised(row["policy"]).removesuffix("_replacement") if row["policy"] else "age"
    check_known(kind, _POLICIES, "policy")
    given = {name: row[name] for name in _SETTINGS if not math.isnan(row[name])}
    usable = {each.name for each in fields(_POLICIES[kind])}
    settings = {name: value for name, value in {**defaults.costs, **given}.items() if name in usable}
    policy = build(_POLICIES[kind], settings, f"the {kind} policy")
    warnings = [*doubts, *(f"Its {name} is not used by the {kind} policy." for name in given if name not in usable)]
    warnings += [f"Its {name} is empty, so the one given for all is used." for name in settings if name not in given]
    current = row["current_interval"]
    if current <= 0:
        raise InputError(f"current_interval is {current:g}. Give today's interval, or leave it empty if there is none.")
    units = defaults.for_part(row["part"], policy).units_in_service
    if not math.isnan(row["units_in_service"]):
        units = check_count(row["units_in_service"], "units_in_service")
    elif counted and defaults.units_in_service is None:
        warnings.append("Its units_in_service is empty, so the saving is that of one unit.")
    return PartCosts(policy, current, units, tuple(warnings), row["family_of_parts"])


def _given_policies(policies: Mapping[Any, Any], defaults: Defaults) -> dict[str, PartCosts | InputError]:
    costs: dict[str, PartCosts | InputError] = {}
    for key, policy in policies.items():
        if not isinstance(policy, IntervalPolicy):
            raise InputError(f"costs maps {key!r} to {policy!r:.60}. Give a policy, such as AgeReplacement(...).")
        if (part := cell_text(key)) in costs:
            raise InputError(f"costs names {part!r} twice. Keep one.")
        costs[part] = defaults.for_part(part, policy)
    return costs
