"""Money as people budget it: a year, and in their currency."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from decimaint.core.errors import InputError, check_number
from decimaint.core.result import Json
from decimaint.core.units import calendar_hours, hours_in, singular
from decimaint.core.words import duration, number

_HOURS_A_YEAR = hours_in("year", "")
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
        if self._calendar_year and usage > self._calendar_year * 366 / 365.25:
            raise InputError(
                f"usage_per_year is {usage:g}, but a year has only {duration(self._calendar_year, self.time_unit, 4)}. "
                "Give the use of one unit."
            )

    @property
    def _calendar_year(self) -> float | None:
        hours = calendar_hours(self.time_unit) if self.time_unit else None
        return _HOURS_A_YEAR / hours if hours else None

    @cached_property
    def year(self) -> float | None:
        """How much a unit ages in a year, if that is known."""
        return self.usage_per_year or (None if self.by_meter else self._calendar_year)

    @property
    def factor(self) -> float:
        """From an amount per unit of time to the amount that is shown."""
        return self.year or 1.0

    @property
    def period(self) -> str:
        return "a year" if self.year else f"per {singular(self.time_unit)}"

    def annual(self, rate: float) -> float | None:
        return rate * self.year if self.year else None

    def amount(self, value: float, figures: int = 3) -> str:
        """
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
        """An amount per unit of time as it is shown, without the name of the period."""
        return self.amount(rate * self.factor)

    def rate(self, rate: float) -> str:
        """
        >>> Money("days").rate(2), Money("km").rate(2), Money("km", "$", 10_000).rate(2)
        ('730 a year', '2 per km', '$20,000 a year')
        """
        return f"{self.per_period(rate)} {self.period}"

    def rate_both_ways(self, rate: float) -> str:
        """Also per unit of time, as the JSON has it, unless that is too small to mean anything to a reader."""
        if self.factor == 1 or abs(rate) < 0.1:
            return self.rate(rate)
        return f"{self.rate(rate)} ({self.amount(rate)} per {singular(self.time_unit)})"

    def span(self, low: float, high: float) -> str:
        return f"from {self.per_period(low)} to {self.rate(high)}"

    def heading(self, name: str) -> str:
        """For an axis or a column of amounts per unit of time."""
        return f"{name} {self.period}" + (f" ({self.currency.strip()})" if self.currency else "")

    def assumption(self) -> list[str]:
        """Hours on a record are often running hours, so the reader is told how many make a year."""
        if self.usage_per_year:
            return [f"A year is {duration(self.usage_per_year, self.time_unit, 6)} of use."]
        if self.year and self.year >= _HOURS_A_YEAR:
            return [
                f"A year is taken as {duration(self.year, self.time_unit, 6)} in service; if not, give usage_per_year."
            ]
        return []

    def table(self, table: pd.DataFrame, rates: Collection[str]) -> pd.DataFrame:
        """With these columns, which are per unit of time, as they are shown."""
        if not self.year:
            return table
        present = [name for name in table if name in rates]
        headings = {name: f"{name.removesuffix('_rate')}_a_year" for name in present if name not in ("low", "high")}
        headings |= {"score_from": "cost_a_year_from", "score_to": "cost_a_year_to"}
        return table.assign(**{name: table[name] * self.year for name in present}).rename(columns=headings)

    def json_fields(self) -> Json:
        fields = {"currency": self.currency, "usage_per_year": self.year}
        return {name: value for name, value in fields.items() if value}
