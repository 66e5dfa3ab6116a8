"""The names people give to columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from decimaint.errors import InputError, check_known, suggestion

EXTRA = "column "
INVERTED_EVENTS = (
    "censored",
    "censor",
    "censoring",
    "cens",
    "is_censored",
    "suspended",
    "suspension",
    "survived",
    "running",
)
VAGUE_EVENTS = ("status", "state", "outcome", "condition", "result", "f_s", "f_or_s")
_SYNONYMS = {
    "time": (
        *("age", "life", "lifetime", "duration", "t", "ttf", "time_to_failure", "failure_time", "time_in_service"),
        *("hours", "operating_hours", "running_hours", "run_hours", "days", "months", "years", "cycles", "km", "miles"),
        *("distance", "mileage", "repair_time", "repair_times", "time_to_repair", "ttr"),
    ),
    "event": ("failed", "failure", "fail", "event_type", "observed", *VAGUE_EVENTS, *INVERTED_EVENTS),
    "entry": ("entry_age", "entry_time", "age_at_entry", "start_age", "left_truncation", "truncation"),
    "count": ("n", "quantity", "qty", "frequency", "freq", "counts", "number_of_units", "number_in_state"),
    "lower": ("left", "lower_bound", "last_good", "last_inspected"),
    "upper": ("right", "upper_bound", "found_failed"),
    "unit": ("unit_id", "id", "asset", "asset_id", "machine", "equipment", "serial", "serial_number"),
    "mode": ("failure_mode", "cause", "failure_cause"),
    "installed_at": ("installed", "install_date", "installation_date", "date_installed", "commissioned"),
    "removed_at": ("removed", "removal_date", "date_removed", "replaced", "replaced_at"),
    "failed_at": ("failure_date", "down_at", "outage_start"),
    "restored_at": ("restored", "repaired_at", "up_at", "outage_end"),
    "failures": ("failure_count", "number_of_failures", "events"),
    "exposure": ("hours", "operating_hours", "running_hours", "operating_time", "time"),
    "preventive_cost": ("preventative_cost", "planned_cost", "pm_cost", "cp"),
    "failure_cost": ("corrective_cost", "unplanned_cost", "cm_cost", "cf"),
    "current_interval": ("current", "current_age"),
    "units_in_service": ("in_service", "fleet_size", "population"),
    "probability": ("p", "prob", "fractile", "cumulative_probability"),
    "value": ("x", "quantile", "estimate"),
}


@lru_cache(maxsize=1024)
def normalised(text: str) -> str:
    """Without letter case, padding or punctuation."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


def bare(header: str) -> str:
    """Also without a unit in brackets."""
    return normalised(re.sub(r"[(\[].*[)\]]\s*$", "", header) if header.rstrip().endswith((")", "]")) else header)


class Headers:
    """Finds the wanted columns in a row of headers. A mapping beats the proper name, which beats a synonym."""

    def __init__(self, wanted: Sequence[str], mapping: Mapping[str, str]) -> None:
        if not isinstance(mapping, Mapping):
            raise InputError(f"columns is {mapping!r}. Map our names to your headers, as in {{'time': 'Hours'}}.")
        for name in mapping:
            check_known(name, wanted, "name in columns:")
        self.wanted, self.mapping = wanted, {name: str(header) for name, header in mapping.items()}

    def candidates(self, row: Sequence[str]) -> dict[str, list[int]]:
        found = {}
        for name, header in self.mapping.items():
            exact = [index for index, cell in enumerate(row) if cell == header]
            found[name] = exact or [
                index for index, cell in enumerate(row) if cell and normalised(cell) == normalised(header)
            ]
        taken = {index for indices in found.values() for index in indices}
        free = [(index, bare(cell)) for index, cell in enumerate(row) if index not in taken]
        for name in self.wanted:
            if name.startswith(EXTRA):
                # A user's own column, named by its header or by the name it is mapped to.
                header = name.removeprefix(EXTRA)
                alike = [
                    index
                    for index, cell in enumerate(row)
                    if cell and normalised(header) in (normalised(cell), bare(cell))
                ]
                found[name] = (
                    [index for index, cell in enumerate(row) if cell == header] or alike or found.get(header, [])
                )
            elif name not in found:
                proper = [index for index, cell in free if cell == normalised(name)]
                found[name] = proper or [index for index, cell in free if cell in _SYNONYMS.get(name, ())]
        return {name: indices for name, indices in found.items() if indices}

    def locate(self, row: Sequence[str], file: str) -> dict[str, int]:
        found = self.candidates(row)
        for name, header in self.mapping.items():
            if name not in found:
                raise InputError(f"{file} has no column {header!r} to use as {name}. {suggestion(header, row)}")
        for name in self.wanted:
            if name.startswith(EXTRA) and name not in found:
                header = name.removeprefix(EXTRA)
                raise InputError(f"{file} has no column {header!r}. {suggestion(header, row)}")
        for name, indices in found.items():
            if len(indices) > 1 and name != "unit":
                rivals = " and ".join(repr(row[index]) for index in indices)
                raise InputError(
                    f"In {file}, both {rivals} could be {name}. Rename one, or choose with the columns option."
                )
        return {name: indices[0] for name, indices in found.items()}
