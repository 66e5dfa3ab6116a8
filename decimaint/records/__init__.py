"""From files as people save them to checked tables."""

from decimaint.records.columns import Columns, read_table
from decimaint.records.fractiles import Fractiles, read_fractiles
from decimaint.records.lifetimes import read_ages, read_lifetimes
from decimaint.records.lives import Lifetimes
from decimaint.records.options import Provenance, Reading, Source
from decimaint.records.parts import split_lifetimes
from decimaint.records.rates import RateEvidence, read_rate_evidence, read_repair_times
from decimaint.records.recurrent import read_recurrent
from decimaint.records.table import Table
from decimaint.records.text import read_text

__all__ = [
    "Columns",
    "Fractiles",
    "Lifetimes",
    "Provenance",
    "RateEvidence",
    "Reading",
    "Source",
    "Table",
    "read_ages",
    "read_fractiles",
    "read_lifetimes",
    "read_rate_evidence",
    "read_recurrent",
    "read_repair_times",
    "read_table",
    "read_text",
    "split_lifetimes",
]
