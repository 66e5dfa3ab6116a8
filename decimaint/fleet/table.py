"""Lays the rows of a plan out as a table: which columns it has, in what order, and of what type."""

from collections.abc import Iterator, Sequence

import pandas as pd

from decimaint.core.result import Json

_WHERE_FILLED = (
    *("family_of_parts", "overdue", "next_due_in"),
    *("criterion", "availability", "failure_frequency", "driving_mode", "stock", "fill_rate"),
)
FIRST_COLUMNS = (
    *("part", "advice", "interval", "opportunity_age", "near_best_low", "near_best_high", "saving", "evpi"),
    *("warnings", "error", "saving_share", "evpi_share", "probability_improves", "probability_run_to_failure"),
    *("expected_cost_rate", "baseline_cost_rate", "policy", "current_interval", "units_in_service"),
    *("lives", "failures", "evidence", *_WHERE_FILLED),
)
_OPTIONAL = ("opportunity_age", *_WHERE_FILLED)
"""The first columns that are left out if no row has them."""
_LAST_COLUMNS = (
    *("current_from", "set_apart", "recorded_cost_rate", "first_failures", "share_on_condition"),
    *("early_failure_share", "early_failure_saving", "sil_band", "reorder_point", "order_quantity"),
    *("stop_group", "setup_cost_rate", "rounding_cost"),
)
"""They follow even a policy's own columns, so that a program that reads columns by position finds those in place."""
_NOT_IN_A_CELL = ("cost_curve", "choice", "life")

_TEXT = (
    *("driving_mode", "criterion", "part", "advice", "policy", "warnings", "error", "evidence", "family_of_parts"),
    *("current_from", "set_apart", "stop_group"),
)
_COUNTS = (
    *("units_in_service", "lives", "failures", "first_failures", "overdue"),
    *("stock", "sil_band", "reorder_point", "order_quantity"),
)
SHARES = (
    *("saving_share", "evpi_share", "probability_improves", "probability_run_to_failure"),
    *("availability", "fill_rate", "share_caught", "probability_misses_target"),
    *("share_on_condition", "early_failure_share", "early_failure_saving"),
)


def columns_of(rows: Sequence[Json]) -> list[str]:
    """Return the columns of a plan with these rows, in order."""
    present = set[str]().union(*rows)
    first = [name for name in FIRST_COLUMNS if name not in _OPTIONAL or name in present]
    of_policies = sorted(present.difference(FIRST_COLUMNS, _LAST_COLUMNS, _NOT_IN_A_CELL))
    last = [name for name in _LAST_COLUMNS if name in present]
    return first + of_policies + last


def cells_of(rows: Sequence[Json], columns: Sequence[str]) -> Iterator[list[object]]:
    """Yield each row as a list of cells. Missing text is "", and a missing number is None."""
    blank = dict.fromkeys(_TEXT, "")
    for row in rows:
        cells = {**blank, **row, "warnings": "\n".join(row.get("warnings", ()))}
        yield list(map(cells.get, columns))


def frame_of(rows: Sequence[Json]) -> pd.DataFrame:
    """Return the rows as a table indexed by part type, whose counts are integers that may be missing."""
    columns = columns_of(rows)
    types: dict[str, object] = {}
    for name in columns:
        if name in _COUNTS:
            types[name] = "Int64"
        elif name not in _TEXT and not any(isinstance(row.get(name), str) for row in rows):
            types[name] = float
    return pd.DataFrame(list(cells_of(rows, columns)), columns=columns).astype(types).set_index("part")
