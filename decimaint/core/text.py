"""These tools make users' text safe to show and short enough to fit, and turn lists of words into look-up tables."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

Meaning = TypeVar("Meaning")
_DIRECTION_MARKS = "\u202a\u202b\u202d\u202e\u2066\u2067"


def _escaped(letter: str) -> str:
    is_control = unicodedata.category(letter) in ("Cc", "Cs") or letter in _DIRECTION_MARKS
    return ascii(letter).strip("'") if is_control and letter != "\n" else letter


def escape_controls(text: str) -> str:
    """Return the text with control and direction characters spelt out, so that a name cannot drive the terminal."""
    return text if text.isprintable() else "".join(map(_escaped, text))


def shortened(text: str, longest: int) -> str:
    """Return the text, cut to ``longest`` characters with an ellipsis if it has more."""
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def first_few(names: Sequence[str], most: int, count_format: str = "") -> str:
    """Return the first ``most`` names with commas between them, and say how many more there are."""
    listed = ", ".join(names[:most])
    return f"{listed}, and {len(names) - most:{count_format}} more" if len(names) > most else listed


def names_of(units: Iterable[object]) -> str:
    """Return the names of the first eight units, cut short where they are long, and how many more there are."""
    return first_few([shortened(str(unit), 40) for unit in units], 8, count_format=",")


def with_unit(heading: str, unit: str | None) -> str:
    """Return a heading with its unit in brackets, if it has one."""
    return f"{heading} ({unit.strip()})" if unit else heading


def quoted_list(texts: Iterable[object], most: int = 12) -> str:
    """Return the first few texts in quotes, cut short where they are long, and how many more there are."""
    return first_few([repr(shortened(str(text), 40)) for text in texts], most, count_format=",")


def by_word(spellings: Mapping[Meaning, str]) -> dict[str, Meaning]:
    """Return the meaning of each word, from the words of each meaning with spaces between them."""
    meanings: dict[str, Meaning] = {}
    for meaning, words in spellings.items():
        meanings |= dict.fromkeys(words.split(), meaning)
    return meanings
