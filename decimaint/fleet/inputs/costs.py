"""Reads the costs of a plant, from a table with a row for each part type or from a mapping to policies."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from decimaint.core.errors import InputError, check_number, error_context
from decimaint.core.result import Json
from decimaint.decisions.decision import Decision
from decimaint.decisions.problem import Problem
from decimaint.fleet.inputs.cost_columns import CostColumns, columns_for
from decimaint.fleet.inputs.cost_names import CostNames
from decimaint.fleet.inputs.cost_row import costs_in_row
from decimaint.fleet.inputs.part_costs import NO_REPLACEMENT, Defaults, OtherProblem, PartCosts, StockRule
from decimaint.records import Columns, Provenance, Reading, Source, read_table
from decimaint.records.parsing.contents import cell_text
from decimaint.records.parsing.names import SEPARATOR
from decimaint.records.table.matching import MissingColumnError
from decimaint.renewal.policy import IntervalPolicy
from decimaint.spares.problem import Spares

Policies = Mapping[Any, Problem[Decision] | tuple[Problem[Decision], object]]
"""The policy or other problem of each part type, by its name or number, alone or paired with today's choice."""
CostsByPart = dict[str, PartCosts | InputError]


@dataclass(frozen=True)
class CostTable:
    """The costs of each part type, or the error in its row."""

    parts: CostsByPart
    source: Provenance
    time_unit: str | None
    currency: str | None = None
    amounts_in: str | None = None


def read_costs(
    source: Source | Policies | None, names: CostNames, time_unit: str | None, reading: Reading, defaults: Defaults
) -> CostTable:
    """Return the costs under the names that the records give the part types."""
    if not (isinstance(reading, Mapping) and isinstance(reading.get("columns", {}), Mapping)):
        raise InputError(f"cost_reading is {reading!r:.80}. Give options, as in {{'columns': {{'part': 'Item'}}}}.")
    if source is None and not defaults.costs:
        raise InputError(
            "No costs were given. Give a table of costs, or one preventive_cost and failure_cost for every part type."
        )
    if source is None or (isinstance(source, Mapping) and any(map(_holds_a_problem, source.values()))):
        if reading:
            raise InputError("cost_reading applies only to a table of costs. Leave it out.")
        return CostTable(_from_mapping(source or {}, names, defaults), Provenance("the policies given"), time_unit)
    try:
        usual = columns_for(())
        table = _read(source, names, time_unit, reading, usual)
        # Only now is it known which problems the table names, and those may bring further columns.
        columns = columns_for(table.columns["policy"])
        if columns.settings != usual.settings:
            table = _read(source, names, time_unit, reading, columns)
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
    parts = _from_table(table, names, columns, defaults)
    return CostTable(parts, provenance, table.time_unit, table.currency, table.amounts_in)


def _read(source: Source, names: CostNames, time_unit: str | None, reading: Reading, columns: CostColumns) -> Columns:
    """Return the table, under the first of the ways to name its part types that it has the columns for."""
    mapped_by_user = reading.get("columns", {})
    errors = []
    for name_columns in names.column_mappings():
        options: Json = {**reading, "columns": {**name_columns, **mapped_by_user}}
        kinds = columns.table_options(name_columns)
        try:
            return read_table(source, names=names.parts, time_unit=time_unit, keep_bad_rows=True, **kinds, **options)
        except MissingColumnError as error:
            if error.name not in name_columns or error.name in mapped_by_user:
                raise
            errors.append(error)
    raise errors[0]


def _from_table(table: Columns, names: CostNames, columns: CostColumns, defaults: Defaults) -> CostsByPart:
    file = table.provenance.name
    cells = {column: values.tolist() for column, values in table.columns.items()}
    if not (defaults.costs or any(cells["policy"]) or table.problems):
        for cost in ("preventive_cost", "failure_cost"):
            if all(map(math.isnan, cells[cost])):
                raise InputError(
                    f"In the costs: {file} gives no {cost}: it has no column for {cost}, or that is empty. Add it, or "
                    f"map it, as in --cost-columns {cost}=Header."
                )
    expects_units = defaults.units_in_service is None and not all(map(math.isnan, cells["units_in_service"]))
    rows_of_parts = names.rows_of_parts(cells)
    parts_served = Counter(indices[0] for indices in rows_of_parts.values())

    costs: CostsByPart = {}
    for part, (index, *repeats) in rows_of_parts.items():
        if index in table.problems:
            costs[part] = InputError(table.problems[index])
            continue
        if repeats:
            rows = f"rows {table.rows[index]} and {table.rows[repeats[0]]}"
            costs[part] = InputError(f"{file} gives {part!r:.60} in both {rows}. Keep one row.")
            continue
        row: Json = {column: values[index] for column, values in cells.items()}
        row["part"] = part
        warnings = table.row_warnings.get(index, [])
        if parts_served[index] > 1 and not math.isnan(row["units_in_service"]):
            row["units_in_service"] = math.nan
            warnings = [*warnings, "Its row of costs serves several part types, so its units_in_service is not used."]
        if table.empty["current_interval"][index]:
            row["current_interval"] = None
        try:
            costs[part] = costs_in_row(row, warnings, columns, defaults, expects_units)
        except InputError as error:
            costs[part] = InputError(f"{file}, row {table.rows[index]}: {error}")
    return costs


def _from_mapping(policies: Mapping[Any, Any], names: CostNames, defaults: Defaults) -> CostsByPart:
    for key, entry in policies.items():
        if not _holds_a_problem(entry):
            raise InputError(f"costs maps {key!r} to {entry!r:.60}. Give a policy, such as AgeReplacement(...).")
    entries = list(policies.values())
    costs: CostsByPart = {}
    for part, (index, *repeats) in names.rows_of_parts({"part": list(map(_name_in_key, policies))}).items():
        if repeats:
            raise InputError(f"costs names {part!r} twice. Keep one.")
        costs[part] = _costs_in_entry(part, entries[index], defaults.units_of(part))
    return costs


def _holds_a_problem(entry: object) -> bool:
    if isinstance(entry, tuple) and len(entry) == 2:
        entry, _ = entry
    return isinstance(entry, Problem)


def _name_in_key(key: object) -> str:
    return SEPARATOR.join(map(cell_text, key)) if isinstance(key, tuple) else cell_text(key)


def _costs_in_entry(part: str, entry: Any, units: int) -> PartCosts:
    problem, current = entry if isinstance(entry, tuple) else (entry, None)
    if isinstance(problem, Spares):
        return PartCosts(NO_REPLACEMENT, units_in_service=problem.units, stock=StockRule(problem, current, alone=True))
    if not isinstance(problem, IntervalPolicy):
        return PartCosts(NO_REPLACEMENT, units_in_service=units, other_problem=OtherProblem(problem, current))
    if current is not None:
        with error_context(f"Today's practice for {part!r:.60}"):
            current = check_number(current, "The interval", above=0, infinite=True)
    return PartCosts(problem, current, units)
