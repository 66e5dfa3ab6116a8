"""Numbers as people type them, with either decimal mark and with thousands separators."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from decimaint.arrays import Array

BLANKS = frozenset(("", "-", "–", "—", "na", "n/a", "nan", "null", "none", "#n/a"))
_SPACING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[0-9.eE+-]*")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(\{other}\d{{2,3}})*\{other}\d{{3}}|\d+)(\{mark}\d*)?|\{mark}\d+)(e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def cleaned(text: str) -> str:
    return _SPACING.sub("", unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-"))


def is_ambiguous(text: str) -> bool:
    """Whether its one mark could be decimal or mark thousands, as in 1,234."""
    return bool(_EITHER.fullmatch(text))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark shown by the first number that can be read only one way."""
    for text in texts:
        if "," in text or "." in text:
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def plain_numbers(cells: Array) -> Array | None:
    """All the cells at once, if each is text with only digits, signs and a decimal point."""
    try:
        return cells.astype(float) if _PLAIN.fullmatch("".join(cells)) else None
    except (TypeError, ValueError):
        return None


def parse_number(text: str, mark: str) -> float:
    """NaN for what is not a number."""
    if text in ("inf", "+inf", "infinity", "∞"):
        return np.inf
    if not _PATTERNS[mark].fullmatch(text):
        return np.nan
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
