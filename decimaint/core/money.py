"""Money is shown as people budget it: by the year, and in their currency.

A *rate* is an amount per unit of time, as it is computed. The *period* is what it is shown for: a year where the
length of one is known in that unit, and otherwise the unit itself.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from decimaint.core.errors import InputError, check_number
from decimaint.core.result import Json
from decimaint.core.text import with_unit
from decimaint.core.units import HOURS_A_YEAR, calendar_hours, singular
from decimaint.core.words import duration, number

_LEAP_YEAR = 366 / 365.25
"""In average years."""
_SMALLEST_RATE_SHOWN = 0.1
LONGEST_CURRENCY = 12


@dataclass(frozen=True)
class Money:
    """How amounts are shown. Nothing that is computed depends on it."""

    time_unit: str | None = None
    currency: str | None = None
    usage_per_year: float | None = None
    by_meter: bool = False
    """Whether the ages come from a meter, so that even hours are not calendar time."""

    def __post_init__(self) -> None:
        currency = self.currency
        if currency is not None and not (isinstance(currency, str) and 0 < len(currency.strip()) <= LONGEST_CURRENCY):
            raise InputError(f'currency is {currency!r:.40}. Give a short name or a sign, such as "EUR" or "$".')
        if self.usage_per_year is None:
            return
        usage = check_number(self.usage_per_year, "usage_per_year", above=0)
        if self._calendar_year and usage > self._calendar_year * _LEAP_YEAR:
            raise InputError(
                f"usage_per_year is {usage:g}, but a year has only {duration(self._calendar_year, self.time_unit, 4)}. "
                "Give the use of one unit."
            )

    @property
    def _calendar_year(self) -> float | None:
        """The length of a year in the unit of time, if that is a unit of calendar time."""
        hours = calendar_hours(self.time_unit) if self.time_unit else None
        return HOURS_A_YEAR / hours if hours else None

    @cached_property
    def year(self) -> float | None:
        """How much a unit ages in a year, if that is known."""
        if self.usage_per_year:
            return self.usage_per_year
        return None if self.by_meter else self._calendar_year

    @property
    def factor(self) -> float:
        """The length of the period, which turns a rate into the amount that is shown."""
        return self.year or 1.0

    @property
    def period(self) -> str:
        """The words that follow an amount, such as "a year" or "per km"."""
        return "a year" if self.year else f"per {singular(self.time_unit)}"

    def annual(self, rate: float) -> float | None:
        """Return the amount for a year, or None if the length of a year is not known."""
        return rate * self.year if self.year else None

    def amount(self, value: float, figures: int = 3) -> str:
        """Return the amount, rounded, with a currency sign before it or a currency name after it.

        >>> Money(currency="$").amount(-1234), Money(currency="EUR").amount(1234)
        ('-$1,230', '1,230 EUR')
        """
        text = number(value, figures)
        if not self.currency or text == "infinite":
            return text
        currency = self.currency.strip()
        if currency[-1].isalpha() or currency.endswith("."):
            return f"{text} {currency}"
        return f"-{currency}{text[1:]}" if text.startswith("-") else f"{currency}{text}"

    def per_period(self, rate: float) -> str:
        """Return the amount for a period, without the name of the period."""
        return self.amount(rate * self.factor)

    def rate(self, rate: float) -> str:
        """Return the amount for a period, with the name of the period.

        >>> Money("days").rate(2), Money("km").rate(2), Money("km", "$", 10_000).rate(2)
        ('730 a year', '2 per km', '$20,000 a year')
        """
        return f"{self.per_period(rate)} {self.period}"

    def rate_both_ways(self, rate: float) -> str:
        """Return the amount for a period and also the rate, as the JSON has it, unless that is too small to read."""
        if self.factor == 1 or abs(rate) < _SMALLEST_RATE_SHOWN:
            return self.rate(rate)
        return f"{self.rate(rate)} ({self.amount(rate)} per {singular(self.time_unit)})"

    def span(self, low: float, high: float) -> str:
        """Return a range of rates, as in "from 100 to 200 a year"."""
        return f"from {self.per_period(low)} to {self.rate(high)}"

    def heading(self, name: str) -> str:
        """Return the heading of an axis or a column of rates, such as "Cost a year (EUR)"."""
        return with_unit(f"{name} {self.period}", self.currency)

    def assumption(self) -> list[str]:
        """Return a sentence on the length of a year, where a reader could doubt it."""
        if self.usage_per_year:
            return [f"A year is {duration(self.usage_per_year, self.time_unit, 6)} of use."]
        if self.year and self.year >= HOURS_A_YEAR:  # hours on a record are often running hours
            year = duration(self.year, self.time_unit, 6)
            return [f"A year is taken as {year} in service; if not, give usage_per_year."]
        return []

    def table(self, table: pd.DataFrame, rates: Collection[str]) -> pd.DataFrame:
        """Return the table with the columns named in ``rates`` as amounts a year, if a year is known."""
        if not self.year:
            return table
        present = [name for name in table if name in rates]
        headings = {name: f"{name.removesuffix('_rate')}_a_year" for name in present if name not in ("low", "high")}
        headings |= {"score_from": "cost_a_year_from", "score_to": "cost_a_year_to"}
        return table.assign(**{name: table[name] * self.year for name in present}).rename(columns=headings)

    def json_fields(self) -> Json:
        """Return the currency and the length of a year, where they are known."""
        fields = {"currency": self.currency, "usage_per_year": self.year}
        return {name: value for name, value in fields.items() if value}
