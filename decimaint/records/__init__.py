"""From files as people save them to checked tables."""

from decimaint.records.fractiles import Fractiles, read_fractiles
from decimaint.records.lifetimes import Lifetimes, read_lifetimes, read_repair_times
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.table import Table
from decimaint.records.text import read_text

__all__ = [
    "Fractiles",
    "Lifetimes",
    "Provenance",
    "Reading",
    "Source",
    "Table",
    "read_fractiles",
    "read_lifetimes",
    "read_repair_times",
    "read_text",
]
