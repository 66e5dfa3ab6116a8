"""The analyses that a study's decision may ask for."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from decimaint.analyses.forecast import forecast
from decimaint.analyses.information import evppi, evsi
from decimaint.analyses.sensitivity import sensitivity, sweep
from decimaint.analyses.table import TableResult
from decimaint.core.errors import InputError, check_known, error_context
from decimaint.decisions.decision import Decision
from decimaint.records import Reading
from decimaint.study.inputs import Inputs
from decimaint.study.values import Toml, TomlTable

ANALYSIS_KEYS = ("evppi", "evsi", "sensitivity", "sweep", "forecast")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(TableResult):
    kind = "sweep"

    def sentences(self) -> list[str]:
        return [f"The decision was made again for {len(self.rows)} combinations of inputs."]


def _dotted(table: TomlTable) -> TomlTable:
    """TOML nests a dotted key that is not in quotes."""
    flat: TomlTable = {}
    for key, value in table.items():
        flat |= (
            {f"{key}.{name}": each for name, each in _dotted(value).items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


def _call(function: Callable[..., TableResult], decision: Decision, table: TomlTable, others: Any = ()) -> TableResult:
    parameters = [
        each for each in list(inspect.signature(function).parameters.values())[1:] if each.kind != each.VAR_KEYWORD
    ]
    for key in table:
        check_known(key, [*(each.name for each in parameters), *others], "key")
    if missing := [each.name for each in parameters if each.default is each.empty and each.name not in table]:
        raise InputError(f"Add {' and '.join(missing)}.")
    return function(decision, **table)


def _analysis(key: str, given: Toml, decision: Decision, inputs: Inputs) -> TableResult:
    if not isinstance(given, bool if key == "evppi" else dict):
        raise InputError(f"It is {given!r}. Give {'true or false' if key == 'evppi' else 'a table'}.")
    if key == "evppi":
        return evppi(decision)
    table: Toml = given
    if key == "sensitivity":
        return sensitivity(decision, _dotted(table))
    if key == "sweep":
        grid = sweep(decision, _dotted(table))
        return Sweep(decision, grid.to_dataframe().reset_index().to_dict("records"), grid.attrs["warnings"])
    table = {"seed": inputs.study.seed, **inputs.with_paths(table)}
    return _call(evsi, decision, table) if key == "evsi" else _call(forecast, decision, table, Reading.__annotations__)


def run_analyses(table: TomlTable, decision: Decision, inputs: Inputs) -> list[TableResult]:
    results = []
    for key in ANALYSIS_KEYS:
        if table.get(key, False) is not False:
            with error_context(key):
                results.append(_analysis(key, table[key], decision, inputs))
    return results
