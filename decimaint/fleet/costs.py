"""The policy and costs of each part type."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

from decimaint.errors import InputError, build, check_count, check_known
from decimaint.problems.interval import IntervalPolicy
from decimaint.problems.kinds import PROBLEMS
from decimaint.problems.problem import Problem
from decimaint.records import Provenance, Reading, read_table
from decimaint.records.contents import cell_text
from decimaint.records.headers import normalised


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


def read_costs(
    source: Any, by: str, time_unit: str | None, reading: Reading
) -> tuple[dict[str, PartCosts | InputError], Provenance, str | None]:
    """From a table with a row for each part type, or a mapping from part type to policy."""
    if not (isinstance(reading, Mapping) and isinstance(reading.get("columns", {}), Mapping)):
        raise InputError(f"cost_reading is {reading!r:.80}. Give options, as in {{'columns': {{'part': 'Item'}}}}.")
    if isinstance(source, Mapping) and any(isinstance(each, Problem) for each in source.values()):
        if reading:
            raise InputError("cost_reading applies to a table of costs, not to a mapping of policies. Leave it out.")
        return _given_policies(source), Provenance("the policies given"), time_unit
    options: Any = {**reading, "columns": {"part": by, **reading.get("columns", {})}}
    try:
        table = read_table(
            source,
            text=["part", "policy", "family_of_parts"],
            numbers=["preventive_cost"],
            optional=[
                "policy",
                "family_of_parts",
                "units_in_service",
                *(name for name in _SETTINGS if name != "preventive_cost"),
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
    except InputError as error:
        raise InputError(
            f"In the costs: {error} (Options for the costs go in cost_reading, or in the flags that start with --cost.)"
        ) from None
    name, columns = table.provenance.name, {key: values.tolist() for key, values in table.columns.items()}
    if all(math.isnan(cost) for cost in (*columns["failure_cost"], *columns["repair_cost"])) and not table.problems:
        raise InputError(
            f"{name} gives no failure_cost. Add that column, or map it, as in --cost-columns failure_cost=Header."
        )
    counted = not all(map(math.isnan, columns["units_in_service"]))
    indices = defaultdict(list)
    for index, part in enumerate(columns.pop("part")):
        indices[part].append(index)

    costs: dict[str, PartCosts | InputError] = {}
    for part, (index, *repeats) in indices.items():
        if index in table.problems:
            costs[part] = InputError(table.problems[index])
        elif repeats:
            rows = f"rows {table.rows[index]} and {table.rows[repeats[0]]}"
            costs[part] = InputError(f"{name} gives {part!r:.60} in both {rows}. Keep one row.")
        else:
            try:
                costs[part] = _from_row(
                    {key: values[index] for key, values in columns.items()}, counted, table.row_warnings.get(index, [])
                )
            except InputError as error:
                costs[part] = InputError(f"{name}, row {table.rows[index]}: {error}")
    provenance = table.provenance
    if table.time_unit != time_unit:
        assumed = (
            f"{name} is in {table.time_unit}, and the records name no unit, so they are taken to be in the same. If "
            "they are not, set time_unit."
        )
        provenance = replace(provenance, warnings=(*provenance.warnings, assumed))
    return costs, provenance, table.time_unit


def _from_row(row: dict[str, Any], counted: bool, doubts: list[str]) -> PartCosts:
    kind = normalised(row["policy"]).removesuffix("_replacement") if row["policy"] else "age"
    check_known(kind, _POLICIES, "policy")
    given = {name: row[name] for name in _SETTINGS if not math.isnan(row[name])}
    usable = {each.name for each in fields(_POLICIES[kind])}
    policy = build(_POLICIES[kind], {name: given[name] for name in given.keys() & usable}, f"the {kind} policy")
    warnings = [f"Its {name} is not used by the {kind} policy." for name in given if name not in usable]
    current, units = row["current_interval"], row["units_in_service"]
    if math.isnan(units) and counted:
        warnings.append("Its units_in_service is empty, so the saving is that of one unit.")
    if current <= 0:
        raise InputError(f"current_interval is {current:g}. Give today's interval, or leave it empty if there is none.")
    return PartCosts(
        policy,
        current,
        1 if math.isnan(units) else check_count(units, "units_in_service"),
        (*doubts, *warnings),
        row["family_of_parts"],
    )


def _given_policies(policies: Mapping[Any, Any]) -> dict[str, PartCosts | InputError]:
    costs: dict[str, PartCosts | InputError] = {}
    for key, policy in policies.items():
        if not isinstance(policy, IntervalPolicy):
            raise InputError(f"costs maps {key!r} to {policy!r:.60}. Give a policy, such as AgeReplacement(...).")
        if (part := cell_text(key)) in costs:
            raise InputError(f"costs names {part!r} twice. Keep one.")
        costs[part] = PartCosts(policy)
    return costs
