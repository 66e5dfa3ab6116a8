"""An expert's table of probabilities and values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from decimaint.arrays import Array
from decimaint.records.numbers import cleaned
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.table import Table


@dataclass(frozen=True, eq=False)
class Fractiles:
    probabilities: Array
    values: Array
    provenance: Provenance


def _probability(table: Table, text: str) -> float:
    if text.endswith("%"):
        return table.number(text[:-1].strip()) / 100
    numerator, slash, denominator = text.replace("⁄", "/").partition("/")
    if slash:
        return table.number(numerator.strip()) / (table.number(denominator.strip()) or np.nan)
    # No probability is in the thousands, so 1.000 is one.
    return 1.0 if text in ("1.000", "1,000") else table.number(text)


def read_fractiles(source: Source, **reading: Unpack[Reading]) -> Fractiles:
    if isinstance(source, Mapping) and not any(map(np.ndim, source.values())):
        source = {"probability": list(source), "value": list(source.values())}
    table = Table(source, reading, ("probability", "value"))
    codes, texts = table.distinct("probability")
    probabilities = np.array([_probability(table, cleaned(text)) for text in texts])[codes]
    valid = (probabilities >= 0) & (probabilities <= 1)
    table.reject(~valid, "probability", "is not a probability. Write it as 0.125, 12.5% or 1/8")
    values = table.numbers("value")
    table.check()
    for name, column in (("probability", probabilities), ("value", values)):
        table.reject(
            np.diff(column, prepend=-np.inf) <= 0,
            name,
            "does not increase on the row before. Correct it, or sort the rows",
        )
    return Fractiles(probabilities, values, table.finish())
