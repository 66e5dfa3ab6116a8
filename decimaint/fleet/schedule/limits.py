"""Reads the budget and the crew's hours, each of which is one amount for every stop or a list with one for each."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from decimaint.core.arrays import Array
from decimaint.core.errors import InputError, check_number
from decimaint.core.units import parse_unit
from decimaint.records.parsing.currencies import parse_currency
from decimaint.records.parsing.numbers import cleaned, parse_number, readings, split_quantity

Limit = float | str | Sequence[float | str | None] | None
_THOUSANDS = re.compile(r"[^\d,]*\d{1,3}(,\d{3})+(\.\d+)?[^\d,]*")
_ROUND_THOUSANDS = re.compile(r"\d{1,3}\.000")


class Limits(NamedTuple):
    """What each stop may take, with infinity where there is no limit. It is an array of resource × stop as well."""

    budget: Array
    crew_hours: Array


def read_limits(budget: Limit, crew_hours: Limit, count: int, currency: str | None) -> tuple[Limits, str | None]:
    """Return the limits of so many stops, and the currency: that of the costs, or else any that the budget names."""
    amounts = []
    for entry in _one_for_each_stop(budget, "budget", count):
        amount, unit = _quantity(entry, "budget")
        if unit:
            factor, currency = _into_currency(unit, currency, entry)
            amount *= factor
        amounts.append(amount)
    hours = []
    for entry in _one_for_each_stop(crew_hours, "crew_hours", count):
        amount, unit = _quantity(entry, "crew_hours")
        if unit and parse_unit(unit) != parse_unit("hours"):
            raise InputError(f"crew_hours is {entry!r:.40}. Give the hours of all the crew together.")
        hours.append(amount)
    return Limits(np.array(amounts), np.array(hours)), currency


def _one_for_each_stop(given: Limit, name: str, count: int) -> list[object]:
    entries: list[object] = [given]
    if isinstance(given, str):
        entries = list(_pieces(given, name, count))
    elif isinstance(given, Iterable) and not isinstance(given, dict):
        entries = list(given)
    if len(entries) not in (1, count):
        raise InputError(
            f"{name} has {len(entries)} amounts. Give one for all the stops, or {count}: one for each but the last, "
            "which only ends the schedule."
        )
    return entries * (count // len(entries))


def _pieces(text: str, name: str, count: int) -> list[str]:
    """Return the amounts in a text, whose commas may part them or may mark the thousands of one."""
    if ";" in text:
        return text.split(";")
    pieces = text.split(",")
    if not _THOUSANDS.fullmatch(text):
        return pieces
    if len(pieces) == count and not any(piece.startswith("0") for piece in pieces):
        raise InputError(f"{name} is {text!r:.40}, which could be one amount or {count}. Part amounts with semicolons.")
    return [text.replace(",", "")]


def _quantity(entry: object, name: str) -> tuple[float, str]:
    """Return an amount, and any unit that was written with it."""
    if entry is None:
        return math.inf, ""
    if not isinstance(entry, str):
        return check_number(entry, name, at_least=0, infinite=True), ""
    text = cleaned(entry)
    if parse_number(text, ".") == math.inf:
        return math.inf, ""
    figures, unit = split_quantity(text)
    values = readings(figures)
    # A comma before three digits marks thousands, and so does a point before three zeros.
    if values and (_THOUSANDS.fullmatch(figures) or _ROUND_THOUSANDS.fullmatch(figures)):
        values = {max(values)}
    if len(values) != 1:
        raise InputError(f"{name} is {entry!r:.40}. Write a number with no mark between thousands, as in 52500.")
    return check_number(values.pop(), name, at_least=0), unit


def _into_currency(unit: str, currency: str | None, entry: object) -> tuple[float, str | None]:
    """Return the factor from a budget's ``unit`` to the currency of the costs, and that currency."""
    named = parse_currency(unit)
    if named is None and unit == (currency or "").strip().lower():
        return 1.0, currency
    if named is None:
        raise InputError(f"budget is {entry!r:.40}. Give an amount for one stop, such as 50000 or 50000 EUR.")
    if currency is None:
        if len(named.codes) == 1:
            (currency,) = named.codes
        return named.multiple, currency or (unit if named.codes and named.multiple == 1 else None)
    of_costs = parse_currency(currency)
    if named.codes and (of_costs is None or (of_costs.codes and named.codes.isdisjoint(of_costs.codes))):
        raise InputError(
            f"budget is {entry!r:.40}, but the costs are in {currency}. Nothing is converted, so give it in {currency}."
        )
    return named.multiple / (of_costs.multiple if of_costs else 1.0), currency
