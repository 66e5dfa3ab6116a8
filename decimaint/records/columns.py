"""Any table of named text and number columns, such as costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from decimaint.arrays import Array
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.table import Table


@dataclass(frozen=True, eq=False)
class Columns:
    columns: dict[str, Array]
    rows: Array
    """The row numbers that the user sees."""
    problems: dict[int, str]
    """The message for each bad row that was kept, by index."""
    provenance: Provenance


def read_table(
    source: Source,
    *,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
    unbounded: Sequence[str] = (),
    money: Sequence[str] = (),
    keep_bad_rows: bool = False,
    **reading: Unpack[Reading],
) -> Columns:
    """An ``optional`` column holds numbers unless it is also in ``text``. Where empty or absent it is NaN, or "".

    An ``unbounded`` column is infinite where empty or absent. Numbers in ``money`` columns may have a currency sign.
    """
    blanks = dict.fromkeys(optional, np.nan) | dict.fromkeys(unbounded, np.inf)
    numeric = [name for name in dict.fromkeys((*numbers, *blanks)) if name not in text]
    table = Table(source, reading, numeric, text, owner=text[0] if text and keep_bad_rows else None)
    table.strip_currency(money)
    columns = {name: table.text(name, optional=name in optional) for name in text}
    for name in numeric:
        values = table.numbers(name, blank=blanks.get(name))
        columns[name] = np.where(np.isfinite(values) | (name in unbounded), values, np.nan)
    problems = table.take_problems() if keep_bad_rows else {}
    return Columns(columns, table.rows, problems, table.finish(list(blanks)))
