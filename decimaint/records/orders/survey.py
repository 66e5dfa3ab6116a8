"""Looks over exports of work orders before they are read: their columns, and the codes that a planner must sort."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from decimaint.records.orders.files import open_orders
from decimaint.records.orders.grouped import fill_grouped_cells, fill_lines_of_jobs
from decimaint.records.orders.layout import ASSET_COLUMNS, ORDER_COLUMNS, read_layout
from decimaint.records.orders.places import PlaceColumns
from decimaint.records.orders.statuses import Progress, progress_of
from decimaint.records.orders.table import OrderTable
from decimaint.records.orders.work_done import status_keys, usable_status_keys
from decimaint.records.table.filters import Filter
from decimaint.records.table.options import GivenOptions, Options, Source

_STATUS_WORDS = {
    Progress.UNKNOWN: "not known",
    Progress.WAITING: "open",
    Progress.BEGUN: "open",
    Progress.DONE: "done",
    Progress.CANCELLED: "cancelled",
    Progress.DELETED: "deleted",
}


@dataclass
class Survey:
    """What some files hold, taken together."""

    rows: int = 0
    headers: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """The header that was taken for each of our names."""
    order_types: Counter[str] = field(default_factory=Counter)
    """The rows of each type. A file with no column of types is one type, which has the file's name."""
    statuses: dict[str, Counter[str]] = field(default_factory=dict)
    """The rows with each status, by the header of their column."""
    values: dict[str, Counter[str]] = field(default_factory=dict)
    """The same for any other columns that were asked for."""


def survey_orders(sources: Sequence[Source], options: GivenOptions, headers: Sequence[str] = ()) -> Survey:
    """Return what the files hold under these reading options, with the values under any further ``headers``."""
    layout = read_layout((), headers, options)
    survey = Survey()
    for source in sources:
        table = open_orders(source, layout, None)
        places = PlaceColumns(table, layout)
        fill_grouped_cells(table, places.part, places.keys)
        fill_lines_of_jobs(table, places.keys, status_keys(table, layout))
        _add_columns(survey, table, ORDER_COLUMNS)
        if "meter" in table and not table.is_named_plainly("meter"):  # the reader would not use it unasked
            survey.columns.pop("meter")
        survey.order_types.update(table.texts("event") if "event" in table else {table.name: len(table.rows)})
        for key in usable_status_keys(table, layout):
            survey.statuses.setdefault(table.header(key), Counter()).update(table.texts(key))
        for header in headers:
            survey.values.setdefault(header, Counter()).update(table.texts(table.key(header)))
    survey.order_types = _in_one_spelling(survey.order_types)
    for columns in (survey.statuses, survey.values):
        columns |= {header: _in_one_spelling(counts) for header, counts in columns.items()}
    return survey


def survey_assets(source: Source, options: GivenOptions) -> Survey:
    """Return the headers of a register of assets, and which were taken for its unit and its dates."""
    names = ["unit", *ASSET_COLUMNS[:2]]
    survey = Survey()
    _add_columns(survey, OrderTable(source, read_layout((), (), options), (), names, None, telling=names[1:]), names)
    return survey


def _add_columns(survey: Survey, table: OrderTable, names: Iterable[str]) -> None:
    survey.rows += len(table.rows)
    survey.headers = list(dict.fromkeys([*survey.headers, *filter(None, table.header_row)]))
    for name in names:
        if name in table:
            survey.columns.setdefault(name, table.header(name))


def _in_one_spelling(counts: Counter[str]) -> Counter[str]:
    """Return the counts with codes that differ only in letter case as one, since the reader takes them so."""
    spellings: dict[str, str] = {}
    merged: Counter[str] = Counter()
    for code, count in counts.most_common():
        merged[spellings.setdefault(code.casefold(), code)] += count
    return merged


def status_in_words(status: str) -> str:
    """Return how the reader takes a status, such as "done" or "open"."""
    return _STATUS_WORDS[progress_of(status)]


def leaving_out(header: str, values: Collection[str], dropped: Collection[str]) -> Options:
    """Return the ``exclude`` that drops exactly these of a column's values, or a ``where`` if none does."""
    kept = [value for value in values if value not in dropped]
    # A filter also matches one word of a cell, so to exclude "TECO" would drop "TECO CNF" too.
    if any(map(Filter("exclude", header, list(dropped)).names, kept)):
        return keeping_only(header, values, kept)
    return {"exclude": {header: list(dropped)}} if dropped else {}


def status_filters(
    header: str, statuses: Collection[str], dropped: Collection[str], forced: Collection[str]
) -> Options:
    """Return the filters that drop some statuses, and count the ``forced`` ones although they do not mean done."""
    filters = leaving_out(header, statuses, dropped)
    if not forced and "where" not in filters:
        return filters
    # Whatever a where lists is counted, so it may not list work that was not done.
    counted = [status for status in statuses if progress_of(status) in (Progress.UNKNOWN, Progress.DONE)]
    kept = [status for status in statuses if status in forced or (status in counted and status not in dropped)]
    return keeping_only(header, statuses, kept)


def keeping_only(header: str, values: Collection[str], kept: list[str]) -> Options:
    """Return the ``where`` that keeps these of a column's values, with an ``exclude`` for any that it lets in too."""
    is_let_in = Filter("where", header, kept).names
    slipping = [value for value in values if value not in kept and is_let_in(value)]
    return {"where": {header: kept}} | ({"exclude": {header: slipping}} if slipping else {})


def with_filters(options: GivenOptions, filters: Mapping[str, Mapping[str, list[str]]]) -> Options:
    """Return the options with these filters beside any that they have on other columns."""
    return {**options, **{option: {**options.get(option, {}), **values} for option, values in filters.items()}}
