"""Puts a policy, and the advice for each unit in service, into words."""

import math
from collections.abc import Iterator

import pandas as pd

from decimaint.core.text import names_of
from decimaint.core.words import counted, duration, every, number, percent, whole_duration
from decimaint.decisions.problem import Choice

_NEXT_SHOWN = 3


def policy_sentence(choice: Choice, time_unit: str | None, as_share: bool = False) -> str:
    """Return when to read and when to replace. The action limit is a reading, or else given ``as_share``."""
    interval, action_limit, age = choice["interval"], choice["action_limit"], choice["replacement_age"]
    reads = f"Read {every(interval, time_unit)}" if math.isfinite(interval) else "Take no readings"
    triggers = []
    if math.isfinite(interval) and math.isfinite(action_limit):
        if as_share:
            triggers.append(f"when a part has used {percent(action_limit)} of its allowance")
        else:
            triggers.append(f"when a reading reaches {number(action_limit, 4)}")
    if math.isfinite(age):
        triggers.append(f"at an age of {duration(age, time_unit)}")
    return f"{reads}, and replace {' or '.join(triggers)}." if triggers else f"{reads}, and run to failure."


def _when(row: pd.Series, column: str, time_unit: str | None) -> str:
    wait = f"in {whole_duration(row[column], time_unit)}"
    return f"by {row['due']:%Y-%m-%d}, {wait}" if pd.notna(row.get("due")) else wait


def unit_sentences(units: pd.DataFrame, time_unit: str | None) -> Iterator[str]:
    """Yield which units need something now, and what is next for the most urgent of the others."""
    if units.empty:
        return
    for action, opening in {"replace now": "Replace now", "read now": "Read now, as overdue"}.items():
        chosen = units.index[units["action"] == action]
        if len(chosen):
            yield f"{opening}: {names_of(chosen)}."
    later = units[units["action"].isin(["replace", "read"])]
    for place, (_, row) in enumerate(later.head(_NEXT_SHOWN).iterrows()):
        name = names_of(later.index[place : place + 1])
        risk = f"Its chance of failing first is {percent(row['failure_probability'])}."
        if row["action"] == "replace":
            yield f"Replace {name} {_when(row, 'replace_in', time_unit)}. {risk}"
        else:
            rule = whole_duration(row["half_life"], time_unit) if math.isfinite(row["half_life"]) else "nothing"
            yield f"Read {name} again {_when(row, 'read_in', time_unit)}; the half-life rule says {rule}. {risk}"
    rest = later["action"].iloc[_NEXT_SHOWN:]
    for action, fate in {"replace": "replaced without a further reading", "read": "read again"}.items():
        if count := int((rest == action).sum()):
            yield f"Then {counted(count, 'more unit')} should be {fate}."
