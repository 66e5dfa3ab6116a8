"""Asks how an export of work orders is to be read: its columns, its order types and statuses, and its period."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import streamlit as st

from decimaint.app.memory import File, Form, remembered
from decimaint.app.showing import literal, say, working
from decimaint.app.studies import Study, filled
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.core.text import quoted_list, shortened
from decimaint.core.words import counted
from decimaint.records.orders.layout import TAKE_SEVERAL
from decimaint.records.orders.reading import CHOICES, read_work_orders
from decimaint.records.orders.result import WorkOrders
from decimaint.records.orders.survey import (
    Survey,
    keeping_only,
    leaving_out,
    status_filters,
    status_in_words,
    survey_assets,
    survey_orders,
    with_filters,
)

_COLUMNS = {
    "part": ("Part type (by)", "What was renewed, such as the component or the material. Each gets its own advice."),
    "unit": ("Machine (unit)", "The equipment or asset that the order is for."),
    "position": ("Position", "Where on the machine, if it has several of one part type."),
    "date": ("Date", "When the work was done. With several, the first that is filled in counts."),
    "event": ("Order type (event)", "The code that tells breakdowns from planned work."),
    "status": ("Status", "Whether the work was done."),
    "order": ("Order number", "Rows with one number are one job."),
    "meter": ("Meter", "Choose this only if parts age by running hours or km, and not by the calendar."),
}
_ASSET_COLUMNS = {"unit": "Machine", "retired_at": "Date of retirement", "installed_at": "Date of installation"}
_KINDS = {
    "failed": "Breakdown",
    "preventive": "Planned renewal",
    "on_condition": "Found worn",
    "ignore": "No renewal",
}
_AS_READ, _COUNT, _LEAVE_OUT = "As read", "Count it", "Leave it out"
_KEEP_ONLY, _EXCLUDE = "keep only (where)", "leave out (exclude)"
_DOUBTS = {
    "relabelled": "A position whose name changed",
    "silent_units": "Machines with no recent orders",
    "uneven_logs": "Files that cover different periods",
}
_CALENDAR_UNITS = ("days", "weeks", "months", "years", "hours")
_MOST_CODES = 200
_CODES_IN_VIEW = 8
_LIST_PIXELS = 420
_EARLIEST, _LATEST = datetime.date(1950, 1, 1), datetime.date(2100, 1, 1)


@dataclass(frozen=True)
class OrdersAsTyped:
    """The exports, and all that the user said of them. ``options`` has the keys of a study's [plant]."""

    exports: list[File]
    assets: list[File]
    options: Json
    time_unit: str | None

    def plant_table(self) -> Json:
        """Return the keys of [plant] that say what to read, and how."""
        names = [file.name for file in self.exports]
        assets = {"assets": self.assets[0].name} if self.assets else {}
        return {"records": names[0] if len(names) == 1 else names, **assets, **self.options}

    def read(self) -> WorkOrders:
        """Return the orders, read as the study will read them."""
        assets: Json = {"assets": self.assets[0].opened()} if self.assets else {}
        sources = [file.opened() for file in self.exports]
        return read_work_orders(sources, time_unit=self.time_unit, **assets, **self.options)


def ask_about_orders(form: Form, exports: list[File], example: Study) -> OrdersAsTyped | None:
    """Show the steps that settle how the exports are read, and return None while any order type is unsorted."""
    preset = example.tables.get("plant", {})
    st.subheader("2. Check the columns", anchor=False)
    options = _file_options(form)
    found = _surveyed("as found", exports, options)
    say([f"{counted(found.rows, 'row')}, under {counted(len(found.headers), 'header')}. Change any that is wrong."])
    by, columns = _columns(form, found)
    options |= filled({"columns": columns})
    survey = _surveyed("as mapped", exports, options) if columns else found
    if "date" not in {*survey.columns, *columns}:
        raise InputError(
            "No column of dates was found. Choose it above. If the file has ages and no dates, it is a table of lives, "
            "and is for the commands decimaint replace and decimaint fleet."
        )

    st.subheader("3. Sort the order types and statuses", anchor=False)
    kinds, unsorted = _order_types(form, survey.order_types, preset)
    filters: Json = {}
    for header, counts in survey.statuses.items():
        filters = with_filters(filters, _statuses(form, header, counts))

    st.subheader("4. Say what the export covers", anchor=False)
    period, time_unit = _period(form, preset, by_meter="meter" in columns)
    assets, asset_reading = _assets(form, example.files_named(preset.get("assets")))
    with st.expander("Use only some rows, or settle a warning", key=form.key("more")):
        filters = with_filters(filters, _chosen_rows(form, exports, options, survey))
        settled = _doubts(form)
    if unsorted:
        say([f"To go on, sort these order types in step 3: {quoted_list(unsorted)}."], "warning")
        return None
    typed = filled({"by": by, **options, **kinds, **filters, **period, **settled, "asset_reading": asset_reading})
    return OrdersAsTyped(exports, assets, typed, time_unit)


def _surveyed(name: str, exports: list[File], options: Json, headers: Sequence[str] = ()) -> Survey:
    look = partial(survey_orders, [file.opened() for file in exports], options, headers)
    with working("Looking over the export"):
        return remembered(f"survey {name}", (exports, options, headers), look)


def _file_options(form: Form) -> Json:
    with st.expander("If the file is misread: its sheet, dates, numbers and letters"):
        sheet, dates, decimal, encoding = st.columns(4)
        orders = ("day-first", "month-first", "year-first")
        detected: Json = {"index": None, "placeholder": "Detected"}
        return filled(
            {
                "sheet": sheet.text_input("Sheet (sheet)", placeholder="Detected", **form.kept("sheet")),
                "date_order": dates.selectbox("Dates (date_order)", orders, **detected, **form.kept("date_order")),
                "decimal": decimal.selectbox("Decimal mark (decimal)", (".", ","), **detected, **form.kept("decimal")),
                "encoding": encoding.text_input("Letters (encoding)", placeholder="Detected", **form.kept("encoding")),
            }
        )


def _columns(form: Form, found: Survey) -> tuple[list[str], Json]:
    """Return the headers of the part type, and the ``columns`` that differ from what the reader finds by itself."""
    chosen = {}
    places = [*st.columns(4), *st.columns(4)]
    taken = {name: [header] for name, header in found.columns.items()} | {"status": list(found.statuses)}
    for place, (name, (label, explanation)) in zip(places, _COLUMNS.items(), strict=True):
        most = None if name in ("part", *TAKE_SEVERAL) else 1
        start = taken.get(name, [])
        placeholder = "None found" if name != "meter" else "By the calendar"
        chosen[name] = place.multiselect(
            label,
            found.headers,
            start,
            help=explanation,
            max_selections=most,
            placeholder=placeholder,
            **form.kept("column", name, found.headers, start),
        )
        if start and not chosen[name] and name != "meter":
            with place:
                say([f"{start[0]!r} is used until you choose another."])
    by = chosen.pop("part") or taken.get("part", [])
    changed = {name: headers for name, headers in chosen.items() if headers != taken.get(name) or name == "meter"}
    return by, {name: headers if name in TAKE_SEVERAL else headers[0] for name, headers in changed.items() if headers}


def _sorted_codes(
    form: Form, what: str, counts: Counter[str], options: Sequence[str], start: dict[str, str], notes: dict[str, str]
) -> dict[str, str | None]:
    """Show each code with its count and any note, and return which of the options the user chose for it."""
    if len(counts) > _MOST_CODES:
        raise InputError(
            f"There are {len(counts):,} different values under {what}, such as {quoted_list(counts, 3)}. That is too "
            "many to sort, so check its column in step 2."
        )
    chosen: dict[str, str | None] = {}
    with st.container(border=True, height=_LIST_PIXELS if len(counts) > _CODES_IN_VIEW else "content", gap="xsmall"):
        for code, count in counts.most_common():
            name = shortened(code, 80) or "(empty)"
            words, buttons = st.columns([2, 3], vertical_alignment="center")
            with words:
                say([f"{name}: {counted(count, 'row')}{notes.get(code, '')}"])
            chosen[code] = buttons.radio(
                literal(name),
                options,
                options.index(start[code]) if code in start else None,
                horizontal=True,
                label_visibility="collapsed",
                **form.kept(what, code),
            )
    return chosen


def _order_types(form: Form, counts: Counter[str], preset: Json) -> tuple[Json, list[str]]:
    """Return the order types of each kind, and those that are still unsorted."""
    st.markdown(
        "What does each order type mean? A **breakdown** and a **planned renewal** both fit a new part. **Found worn** "
        "is a planned renewal that an inspection or a sensor called for. Inspection, cleaning and lubrication are **no "
        "renewal**."
    )
    start = {code: label for kind, label in _KINDS.items() for code in preset.get(kind, ())}
    chosen = _sorted_codes(form, "the order types", counts, list(_KINDS.values()), start, {})
    kinds = {kind: [code for code in chosen if chosen[code] == label] for kind, label in _KINDS.items()}
    return kinds, [code for code in chosen if chosen[code] is None]


def _statuses(form: Form, header: str, counts: Counter[str]) -> Json:
    """Return the filters that the user's choices among one column's statuses come to."""
    say([f"Was the work done? Under {header!r}, orders that are open, cancelled or deleted are left out."])
    notes = {status: f", read as {status_in_words(status)}" for status in counts}
    options = (_AS_READ, _COUNT, _LEAVE_OUT)
    chosen = _sorted_codes(form, repr(header), counts, options, dict.fromkeys(counts, _AS_READ), notes)
    dropped = [status for status in chosen if chosen[status] == _LEAVE_OUT]
    forced = [status for status in chosen if chosen[status] == _COUNT and status_in_words(status) != "done"]
    return status_filters(header, list(chosen), dropped, forced)


def _period(form: Form, preset: Json, by_meter: bool) -> tuple[Json, str | None]:
    """Return the options that bound the records, and the unit of the ages."""
    end, start, unit = st.columns(3)
    period = {
        "as_of": end.date_input(
            "Date of the export (as_of)",
            preset.get("as_of"),
            _EARLIEST,
            _LATEST,
            help="Parts still in service have aged until this date. If it is empty, the last order's date is taken.",
            format="YYYY-MM-DD",
            **form.kept("as_of"),
        ),
        "observed_from": start.date_input(
            "First date that it covers (observed_from)",
            None,
            _EARLIEST,
            _LATEST,
            help="With this, the wait for each position's first order counts as evidence too.",
            format="YYYY-MM-DD",
            **form.kept("observed_from"),
        ),
    }
    if by_meter:
        typed = unit.text_input("The meter counts (time_unit)", placeholder="hours or km", **form.kept("meter unit"))
        return period, typed.strip() or None
    return period, unit.selectbox("Give ages in (time_unit)", _CALENDAR_UNITS, **form.kept("time_unit"))


def _assets(form: Form, start: list[File]) -> tuple[list[File], Json]:
    """Return any register of assets, with how to read it."""
    explanation = "Without it, a machine that was scrapped seems to run on with no failures."
    assets = form.files("Register of machines, with their dates of retirement (optional)", start, help=explanation)
    if not assets:
        return [], {}
    sheet, *places = st.columns(4)
    reading = filled({"sheet": sheet.text_input("Its sheet", placeholder="Detected", **form.kept("asset sheet"))})
    found = remembered("survey of assets", (assets, reading), partial(survey_assets, assets[0].opened(), reading))
    columns = {}
    for place, (name, label) in zip(places, _ASSET_COLUMNS.items(), strict=True):
        taken = found.columns.get(name)
        index = found.headers.index(taken) if taken in found.headers else None
        key = form.kept("asset column", name, found.headers)
        header = place.selectbox(f"Its column: {label.lower()}", found.headers, index, placeholder="None found", **key)
        if header != taken:
            columns[name] = header
    return assets, reading | filled({"columns": filled(columns)})


def _chosen_rows(form: Form, exports: list[File], options: Json, survey: Survey) -> Json:
    """Return the filters on one column of the user's choice, such as the site or the action."""
    column, way, values = st.columns([1, 1, 2])
    headers = [header for header in survey.headers if header not in survey.statuses]
    header = column.selectbox("Choose rows by", headers, None, placeholder="Use all", **form.kept("filter", headers))
    if header is None:
        return {}
    rule = way.selectbox("and", (_KEEP_ONLY, _EXCLUDE), **form.kept("rule"))
    counts = _surveyed("of one column", exports, options, [header]).values[header]
    listed = [value for value, _ in counts.most_common()]

    def with_count(value: str) -> str:
        return f"{value or '(empty)'} ({counts[value]:,})"

    named = values.multiselect("these values", listed, format_func=with_count, **form.kept("values", header))
    if named and rule == _KEEP_ONLY:
        return keeping_only(header, listed, named)
    return leaving_out(header, listed, named)


def _doubts(form: Form) -> Json:
    """Return the options that the warnings about a log offer as remedies."""
    merging, dead = st.columns(2, vertical_alignment="bottom")
    label = "Orders this many days apart are one renewal (merge_within)"
    days = merging.number_input(label, 0, value=None, **form.kept("merge_within"))
    drops = dead.checkbox("Leave out failures at age 0 (dead_on_arrival)", **form.kept("dead_on_arrival"))
    options: Json = {
        "merge_within": None if days is None else f"{days} days",
        "dead_on_arrival": "drop" if drops else None,
    }
    for place, (name, label) in zip(st.columns(len(_DOUBTS)), _DOUBTS.items(), strict=True):
        options[name] = place.selectbox(
            f"{label} ({name})", CHOICES[name], None, placeholder="Warn me", **form.kept(name)
        )
    return options
