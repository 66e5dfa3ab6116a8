import numpy as np
import pandas as pd
import pytest

import decimaint as dm
from decimaint.inference.checks.trend import laplace_z, rate_trend
from decimaint.records import read_rate_evidence, read_recurrent
from decimaint.records.readers.rates import read_rate_evidence_with_times
from decimaint.records.readers.recurrent import read_recurrent_with_times

WINDOW = {"observed_from": "2020-01-01", "as_of": "2023-01-05"}


def log(hours, unit="a", repair=0):
    failed = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.round(hours), "h")
    return pd.DataFrame({"unit": unit, "failed_at": failed, "restored_at": failed + pd.Timedelta(hours=repair)})


def test_a_worsening_log_is_warned_of_and_a_later_start_mends_it():
    failures = np.round(26_400 * ((np.arange(30) + 0.5) / 30) ** (1 / 3))
    records = log(failures)
    rates = dm.fit_rates(records=records, time_unit="hours", **WINDOW)
    assert rates.diagnostics["laplace_z"] == pytest.approx((failures - 13_200).sum() / (26_400 * 2.5**0.5))
    last_rate = 29 / np.log(26_400 / failures).sum() * 30 / rates.evidence["exposure"]
    assert any(
        "rising" in warning and f"once in {1 / last_rate / 24:.2g} days" in warning for warning in rates.warnings
    )
    recent = dm.fit_rates(records=records, time_unit="hours", observed_from="2022-07-01", as_of="2023-01-05")
    assert not any("Laplace" in warning for warning in recent.warnings)


def test_an_outage_across_the_start_is_downtime_but_no_failure():
    evidence = read_rate_evidence(log([0, 20, 50], repair=10), observed_from="2020-01-02", as_of="2020-01-04 12:00")
    assert (evidence.failures[0], evidence.exposure[0]) == pytest.approx((1, 60 - 6 - 10))
    assert any(note.startswith("2 rows that begin before") for note in evidence.provenance.notes)


def test_opposite_trends_are_found_by_group():
    hours = 26_000 * np.linspace(0.02, 0.98, 30) ** (1 / 3)
    table = pd.concat([log(hours), log(26_400 - hours, "b")])
    rising, falling = rate_trend(*read_rate_evidence_with_times(table, "unit", **WINDOW)).warnings
    assert "'a' is rising" in rising
    assert "'b' is falling" in falling


@pytest.mark.parametrize(("name", "expected"), [("halfbeak", 7.59595), ("valve_seats", 2.37869)])
def test_laplace_z_of_field_data(data, name, expected):
    stretches, _, times = read_recurrent_with_times(data / f"{name}.csv")
    assert laplace_z(times) == pytest.approx(expected, abs=1e-5)
    assert not stretches.provenance.warnings


def test_late_entry_and_a_last_failure_that_ends_the_watch():
    times = read_recurrent_with_times({"time": [19, 20], "entry": [10, 10], "event": [1, 1]})[2]
    assert laplace_z(times) == pytest.approx(4 / np.sqrt(100 / 12))


def test_times_between_failures_are_doubted():
    unordered = read_recurrent({"time": [30, 10, 20], "event": [1, 1, 1]})[0]
    named = read_recurrent({"TBF": [10, 20], "event": [1, 1]}, columns={"time": "TBF"})[0]
    assert all("add them up" in each.provenance.warnings[0] for each in (unordered, named))
    with pytest.raises(dm.InputError, match="add them up"):
        read_recurrent({"time": [30, 40, 5], "event": [1, 1, 0]})
