"""Words the account of which column was taken for what."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from decimaint.core.text import quoted_list
from decimaint.records.table.matching import EXTRA

WHOLE_TABLE = ""
"""The key of a remark that is about no one column."""
_UNUSED_SHOWN = 6
_ROLES = {"time": "age", "entry": "entry age", "lower": "last good age", "upper": "age when found failed"}
_ROLES_OF_DATES = {
    "installed_at": "date of installation",
    "removed_at": "date of removal",
    "failed_at": "date of failure",
    "restored_at": "date of repair",
    "retired_at": "date of retirement",
}


class TakenColumn(NamedTuple):
    """A column that was used, with our name for it, the user's header, and its ``role_of``."""

    name: str
    header: str
    role: str


def role_of(name: str, header: str) -> str:
    """Return in plain words what a column was taken for, or nothing if its header speaks for itself."""
    if name in _ROLES:
        return _ROLES[name]
    if name.startswith(EXTRA) or header == name:
        return ""
    return _ROLES_OF_DATES.get(name, name.replace("_", " "))


def column_notes(taken: Sequence[TakenColumn], unused_headers: Collection[str]) -> list[str]:
    """Return a note for each column that was read under another name, and one for those that were not used."""
    notes = []
    for name, header, role in taken:
        if header != name.removeprefix(EXTRA) and (role or name.startswith(EXTRA)):
            notes.append(f"{header!r} as {name}")
    if unused_headers:
        notes.append(f"not used: {quoted_list(unused_headers, _UNUSED_SHOWN)}")
    return notes


def taken_line(taken: Sequence[TakenColumn], remarks: Mapping[str, str]) -> str:
    """Return one line such as "'Run' as the age (hours), 'End' as the event"."""
    clauses = []
    for name, header, role in taken:
        clause = f"{header!r:.60}"
        if role:
            clause += f" as the {role}"
        if name in remarks:
            clause += f" ({remarks[name]})"
        clauses.append(clause)
    line = ", ".join(clauses)
    return f"{line}; {remarks[WHOLE_TABLE]}" if WHOLE_TABLE in remarks else line
