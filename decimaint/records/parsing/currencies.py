"""Currencies are read as people write them, with any multiple such as the k of kEUR."""

import re
from functools import lru_cache
from typing import NamedTuple

from decimaint.core.text import by_word

_DOLLARS = "USD CAD AUD NZD SGD HKD MXN"
_CODES = f"{_DOLLARS} EUR GBP CHF JPY CNY INR BRL SEK NOK DKK ISK PLN CZK HUF RON ZAR KRW RUB TRY AED SAR"
_SPELLINGS = {
    _DOLLARS: "$ dollar dollars",
    "SEK NOK DKK ISK": "kr kronor kroner krona krone",
    "JPY CNY": "¥",
    "AUD": "a$ au$",
    "BRL": "r$ reais",
    "CAD": "c$ ca$",
    "CHF": "fr sfr franc francs",
    "CNY": "yuan rmb 元",
    "CZK": "kč",
    "EUR": "€ euro euros",
    "GBP": "£ pound pounds",
    "INR": "₹ rs rupee rupees",
    "JPY": "yen 円",
    "NZD": "nz$",
    "PLN": "zł zl",
    "RON": "lei",
    "USD": "us$",
    "ZAR": "rand",
}
"""The signs and names, under the ISO 4217 codes that they may stand for."""
_CURRENCIES = {code.lower(): code for code in _CODES.split()} | by_word(_SPELLINGS)
_MULTIPLES = by_word({1e3: "k t thousand thousands 000 000s 1000 x1000 tsd", 1e6: "m mn mio million millions"})
_OTHER_SIGN = re.compile(r"[a-z]{0,2}[$£¥\u20a0-\u20c0]")


class Currency(NamedTuple):
    """What a text says of a currency."""

    codes: frozenset[str]
    """The currencies that it could be: "$" is any of several. There are none if only a multiple was named."""
    multiple: float


@lru_cache(maxsize=256)
def parse_currency(text: str) -> Currency | None:
    """Return the currency that a text names, if any.

    >>> parse_currency("kEUR"), parse_currency("hours")
    (Currency(codes=frozenset({'EUR'}), multiple=1000.0), None)
    """
    joined = re.sub(r"\b(in|of)\b|[\s.,'’_]", "", text.lower())
    if joined in _MULTIPLES and joined not in ("t", "m"):  # alone, those may be tonnes or metres
        return Currency(frozenset(), _MULTIPLES[joined])
    readings = [(joined, 1.0)]
    for mark, multiple in _MULTIPLES.items():
        readings += [(joined.removeprefix(mark), multiple), (joined.removesuffix(mark), multiple)]
    for name, multiple in readings:
        if name in _CURRENCIES:
            return Currency(frozenset(_CURRENCIES[name].split()), multiple)
    return Currency(frozenset([joined.upper()]), 1.0) if _OTHER_SIGN.fullmatch(joined) else None


def is_same_currency(first: str, second: str) -> bool:
    """Return whether two names could be of one currency in one multiple. Unknown ones are compared by their spelling.

    >>> is_same_currency("$", "USD"), is_same_currency("EUR", "kEUR"), is_same_currency("points", "Points")
    (True, False, True)
    """
    one, other = parse_currency(first), parse_currency(second)
    if one is None or other is None:
        return first.strip().casefold() == second.strip().casefold()
    return one.multiple == other.multiple and (one.codes == other.codes or not one.codes.isdisjoint(other.codes))
