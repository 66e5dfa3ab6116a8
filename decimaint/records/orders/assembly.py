"""Puts the chained lives and their account together as a ``WorkOrders``.

The *fate* of a row is what became of it, such as "merged". Every row of every file has exactly one.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from decimaint.core.arrays import Array
from decimaint.core.words import counted
from decimaint.records.orders.account import account_of, leading_warnings, parts_in_doubt
from decimaint.records.orders.assets import Assets
from decimaint.records.orders.chains import Chains
from decimaint.records.orders.doubts import Doubt, count_by_part
from decimaint.records.orders.layout import Layout
from decimaint.records.orders.log import Log
from decimaint.records.orders.period import Period
from decimaint.records.orders.repair_log import RepairLog
from decimaint.records.orders.result import ONE_PART, WorkOrders
from decimaint.records.orders.rows import PLACE, present
from decimaint.records.parsing.date_formats import date_text
from decimaint.records.parsing.names import SEPARATOR
from decimaint.records.table.matching import EXTRA
from decimaint.records.table.options import Provenance
from decimaint.records.table.table import Table, row_error

_FATES = {
    "began_a_life": "began a life",
    "merged": "were merged into another",
    "filtered_out": "were filtered out",
    "ignored": "were ignored",
    "after_as_of": "came after as_of",
    "bad": "were bad",
}
_SECONDS_AN_HOUR = 3600


def assemble(
    chains: Chains, log: Log, assets: Assets, layout: Layout, period: Period, repair_log: RepairLog
) -> WorkOrders:
    """Return the result, with its warnings sorted worst first and shared out among the part types."""
    sources = repair_log.sources
    counts = _counts(chains, log)
    doubts = _worst_first(sources, log.findings.doubts)
    warnings = [doubt.warning for doubt in doubts]
    if chains.errors:
        _, first_error = chains.errors[0]
        warnings.append(f"{counted(counts['bad'], 'order')} at bad positions gave no lives: {first_error}")

    chained = chains.lives
    blank_name = ""
    if (chained["part"] == "").all() and not any(part for part, _ in chains.errors):
        blank_name = ONE_PART
        chained = chained.assign(part=ONE_PART)
    errors, part_warnings = defaultdict(list), defaultdict(list)
    for part, message in chains.errors:
        errors[part or blank_name].append(message)
    for doubt in doubts:
        for part in doubt.reach:
            part_warnings[part or blank_name].append(doubt.warning)
    patterns = parts_in_doubt(doubts, count_by_part(chains.lives["part"])) if doubts else {}
    for kind, parts in patterns.items():
        patterns[kind] = [part or blank_name for part in parts]

    running = chained[chained["in_service"]]
    first_orders, window = _first_orders(chained, period, log.hours_in_unit)
    observed = chained[chained["time"] > chained.get("entry", 0)].reset_index(drop=True)
    shows_condition = "on_condition" in layout.kinds.values() or bool(log.orders["found_worn"].any())
    return WorkOrders(
        lives=_lives_table(observed, layout.covariates, shows_condition),
        in_service=running[PLACE].assign(age=running["time"]).reset_index(drop=True),
        counts=counts,
        errors={part: str(row_error(messages, len(messages))) for part, messages in errors.items()},
        as_of=date_text(period.end),
        time_unit=log.age_unit,
        sources=sources,
        warnings=list(dict.fromkeys(warnings)),
        source=_as_one_source(sources, counts, doubts),
        part_warnings=dict(part_warnings),
        by=SEPARATOR.join(layout.by) or layout.mapping.get("part"),
        by_meter=log.by_meter,
        spans=observed[["began", "ended"]].to_numpy(float),
        first_orders=first_orders.reset_index(drop=True),
        window=window,
        patterns=patterns,
        account=account_of(chains.lives, counts, log.reasons, assets.unmatched, replace(log.findings, doubts=doubts)),
        unmatched=assets.unmatched,
        _repair_log=repair_log,
        _by_headers=layout.by,
        _leading_warnings=leading_warnings(doubts),
    )


def _counts(chains: Chains, log: Log) -> dict[str, int]:
    """Return the number of rows, then the number with each fate, and then the other counts."""
    counts = {"returned": 0, **chains.counts, **log.left_out}
    fates = {fate: counts[fate] for fate in _FATES}
    return {"rows": sum(fates.values()), **fates, **counts}


def _worst_first(sources: Sequence[Provenance], found: Sequence[Doubt]) -> list[Doubt]:
    """Return the files' warnings and the doubts ``found``: first those that spoil lives, and the widest first."""
    doubts = []
    for source in sources:
        doubts += [Doubt(f"how {source.name} was read", warning, {}, spoils_lives=False) for warning in source.warnings]
    return sorted([*doubts, *found], key=lambda doubt: (not doubt.spoils_lives, -sum(doubt.reach.values())))


def _as_one_source(sources: Sequence[Provenance], counts: Mapping[str, int], doubts: Sequence[Doubt]) -> Provenance:
    """Return the first file's provenance, with the fates of all the rows and the warnings about the whole log."""
    first, *others = sources
    clauses = ", ".join(f"{counts[fate]:,} {words}" for fate, words in _FATES.items() if counts[fate])
    fates = f"of {counted(counts['rows'], 'order')}, {clauses}"
    notes = (*first.notes, fates, *(f"with {source.name}" for source in others))
    warnings = tuple(doubt.warning for doubt in doubts if not doubt.reach)
    return replace(first, notes=notes, warnings=warnings, taken=f"{first.taken}; {fates}")


def _first_orders(
    chained: pd.DataFrame, period: Period, hours_in_unit: float | None
) -> tuple[pd.DataFrame, float | None]:
    """Return each position's first order, and the length of the window in which it was waited for, if that is known.

    A position has none if an installation came before it, or if it is older than the records.
    """
    first = chained[chained["follows_first_order"]]
    wait, window = np.nan, None
    if period.start is not None:
        first = first[first["began"] >= period.start]
        if hours_in_unit:
            wait = (first["began"] - period.start) / hours_in_unit
            window = (period.end - period.start) / hours_in_unit
    event, on_condition = first["follows_a_failure"].astype(int), first["follows_on_condition"].astype(int)
    return first[PLACE].assign(wait=wait, event=event, on_condition=on_condition), window


def _lives_table(chained: pd.DataFrame, covariates: Sequence[str], shows_condition: bool) -> pd.DataFrame:
    """Return the lives with the columns that the user sees."""
    lives = chained[PLACE].assign(
        installed_at=_datetimes(chained["began"].to_numpy()),
        removed_at=_datetimes(chained["ended"].mask(chained["open"]).to_numpy()),
    )
    names = ["time", "event"]
    if shows_condition:
        names.append("on_condition")
    if chained["reinstalled"].any():
        names.append("reinstalled")
    for name in present([*names, "entry", "mode", *map(Table.key, covariates), "began_by", "ended_by"], chained):
        lives[name.removeprefix(EXTRA)] = chained[name]
    return lives


def _datetimes(hours: Array) -> Array:
    """Return hours since 1970 as dates, to the second, with NaT for NaN."""
    seconds = np.round(hours * _SECONDS_AN_HOUR).astype("timedelta64[s]")
    return (np.datetime64(0, "s") + seconds).astype("datetime64[us]")
