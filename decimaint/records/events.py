"""Which rows are failures. A wrong guess here would invert the answer, so none is made."""

import numpy as np

from decimaint.arrays import Array
from decimaint.errors import InputError, suggestion
from decimaint.records.cells import cell_text
from decimaint.records.headers import INVERTED_EVENTS, VAGUE_EVENTS, bare, normalised
from decimaint.records.numbers import cleaned, parse_number
from decimaint.records.table import Table

_FLAGS = dict.fromkeys(("1", "yes", "y", "true", "t"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
_WORDS = dict.fromkeys(("f", "fail", "failed", "failure"), True) | dict.fromkeys(
    (
        "s",
        "c",
        "suspended",
        "suspension",
        "censored",
        "right_censored",
        "running",
        "survived",
        "survivor",
        "in_service",
    ),
    False,
)


def _word(text: str) -> str:
    number = parse_number(cleaned(text).replace(",", "."), ".")
    return normalised(text) if np.isnan(number) else f"{number:.15g}"


def warn_all_failures(table: Table) -> Array:
    table.warnings.append(
        f"{table.name} has no event column, so every row is taken as a failure. If some units are still running, or "
        "were removed while sound, add the column or map it: without them the lifetime looks too short."
    )
    return np.ones(len(table.rows), bool)


def select_modes(table: Table, failed: Array) -> Array:
    """The failures of the chosen modes, or all if none are chosen."""
    if "modes" not in table.options:
        return failed
    given = table.options.pop("modes")
    codes, texts = table.distinct("mode")
    modes = [normalised(text) for text in texts]
    chosen = [cell_text(each) for each in (given if isinstance(given, list | tuple) else [given])]
    for mode in chosen or [""]:
        if not mode or normalised(mode) not in modes:
            raise InputError(f"{table.name} has no failure mode {mode!r}. {suggestion(mode, filter(None, texts))}")
    table.reject(failed & (np.array(modes) == "")[codes], "mode", "is empty for a failure. Give its mode")
    kept = failed & np.isin(modes, [normalised(mode) for mode in chosen])[codes]
    table.notes.append(f"{np.sum(failed & ~kept):,} rows of other modes count as survivors")
    return kept


def read_events(table: Table, may_be_empty: Array | bool = False) -> Array:
    codes, texts = table.distinct("event")
    words, header = [_word(text) for text in texts], table.header("event")
    if "failed" in table.options:
        given = table.options.pop("failed")
        failed = {_word(cell_text(each)) for each in (given if isinstance(given, list | tuple) else [given])}
        if failed.isdisjoint(words) and (len(set(words)) > 1 or not failed <= {*_FLAGS, *_WORDS}):
            raise InputError(
                f"failed is {given!r}, but {header!r} in {table.name} holds {texts!r:.200}. Give one of those."
            )
        meanings = {word: word in failed for word in words if word}
    else:
        unclear = bare(header) in INVERTED_EVENTS or (bare(header) in VAGUE_EVENTS and "event" not in table.mapped)
        # In a column of true and false, F is false; in one of F and S, it is a failure.
        true_or_false = "t" in words and not any(word in _WORDS for word in words if word != "f")
        flags = {**_FLAGS, "f": False} if true_or_false else _FLAGS
        if unclear and any(word in flags for word in words):
            raise InputError(
                f"In {table.name}, the column {header!r} holds {texts!r:.80}, which could mean failed or "
                "still running. "
                "Say which value means failed with the failed option, as in failed=1 or --failed 0."
            )
        meanings = _WORDS | flags
    known = np.array([word in meanings for word in words])[codes] | (may_be_empty & (np.array(texts) == "")[codes])
    table.reject(~known, "event", "is not a known event. Use 1 for failed and 0 for running, or set the failed option")
    failures = np.array([meanings.get(word, False) for word in words])
    if failures.any():
        table.notes.append(
            f"failed where {header!r} is "
            f"{' or '.join(repr(text) for text, each in zip(texts, failures, strict=True) if each)}"
        )
    return failures[codes]
