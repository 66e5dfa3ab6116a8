"""What the app asks of the library, and its command where the extra is missing."""

import subprocess
import sys
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import decimaint as dm
from decimaint.app.memory import File
from decimaint.app.studies import Study
from decimaint.records.orders.survey import status_filters, survey_assets, survey_orders

STATUSES = ["TECO", "TECO CNF", "TECO DUPL", "CLSD", "REL", "REL PRC", "DLFL", "odd", ""]
OPEN_OR_DELETED = {"REL", "REL PRC", "DLFL"}


def test_a_survey_counts_the_codes_and_names_the_columns():
    survey = survey_orders([dm.example_file("simulated_orders.csv")], {}, ["Side"])
    assert survey.order_types == {"PM01": 205, "PM02": 482, "PM06": 36}
    assert survey.statuses == {"Status": {"TECO CNF": 420, "TECO": 300, "DLFL": 3}}
    assert (survey.rows, survey.columns["part"], survey.columns["date"]) == (723, "Component", "Basic start date")
    assert survey.values["Side"].keys() == {"", "DE", "NDE"}
    assert survey_assets(dm.example_file("simulated_assets.csv"), {}).columns.keys() == {"unit", "retired_at"}


def test_codes_in_two_spellings_are_one_and_a_file_with_none_is_a_type():
    coded = File("a.csv", b"Equipment,Order Type,Date\nP1,pm01,2024-01-01\nP1,PM01,2024-02-01\nP2,PM01,2024-03-01")
    plain = File("planned.csv", b"Equipment,Date\nP1,2024-04-01")
    types = survey_orders([coded.opened(), plain.opened()], {}).order_types
    assert types == {"PM01": 3, "planned.csv": 1}
    orders = dm.read_work_orders([coded.opened(), plain.opened()], failed=["PM01"], preventive=["planned.csv"])
    assert orders.counts["began_a_life"] == 4


@settings(max_examples=60)
@given(st.lists(st.sampled_from(["as read", "count", "drop"]), min_size=len(STATUSES), max_size=len(STATUSES)))
def test_the_orders_that_count_are_those_that_the_user_chose(choices):
    chosen = dict(zip(STATUSES, choices, strict=True)) | {"CLSD": "as read"}
    dropped = [status for status, choice in chosen.items() if choice == "drop"]
    forced = [
        status for status, choice in chosen.items() if choice == "count" and status in {*OPEN_OR_DELETED, "odd", ""}
    ]
    export = {"Equipment": [f"P{number}" for number in range(len(STATUSES))], "Status": STATUSES}
    export |= {"Order Type": "PM01", "Basic start date": "2024-01-01"}
    orders = dm.read_work_orders(
        export, failed="PM01", as_of="2024-02-01", **status_filters("Status", STATUSES, dropped, forced)
    )
    expected = {
        status for status in chosen if status not in dropped and (status in forced or status not in OPEN_OR_DELETED)
    }
    assert {STATUSES[int(unit[1:])] for unit in orders.lives["unit"]} == expected


@given(st.text())
def test_any_text_survives_the_study_file(text):
    tables = {"title": text, "plant": {"exclude": {text: [text]}, "costs": [{"part": text}]}}
    assert tomllib.loads(Study("plan", tables, []).text()) == {"format": 1, **tables}


def test_two_files_of_one_name_are_refused():
    with pytest.raises(dm.InputError, match=r"Two different files are named 'a\.csv'"):
        Study("plan", {}, [File("a.csv", b"1"), File("A.csv", b"2")]).run()


@pytest.mark.slow
def test_without_the_extra_the_command_says_what_to_install():
    code = "import sys; sys.modules['streamlit'] = None; from decimaint.cli import main; main()"
    finished = subprocess.run([sys.executable, "-c", code, "app"], capture_output=True, text=True)
    assert finished.returncode == 2
    assert 'pip install ".[app]"' in finished.stderr
    assert "Traceback" not in finished.stderr


def test_a_list_of_files_whose_names_start_with_a_number_is_no_list_of_ages(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for year in (2023, 2024):
        (tmp_path / f"{year}.csv").write_text(f"Equipment,Order Type,Date\nP1,PM01,{year}-01-15\n")
    assert dm.read_work_orders(["2023.csv", "2024.csv"], failed="PM01").counts["rows"] == 2
    assert dm.fit_lifetimes(["12.5 h", "20.5 h"]).evidence["oldest"] == 20.5
