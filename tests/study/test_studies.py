import json

import pytest

import decimaint as dm
from decimaint.study.shipped import example_names, run_example

KNOWN = '[lifetime]\nshape = 2\nscale = 30\n[[decision]]\nkind = "age"\npreventive_cost = 3800\nfailure_cost = 30000\n'


def run(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return dm.run_study(tmp_path / "study.toml")


@pytest.mark.parametrize("name", example_names())
def test_shipped_studies_give_strict_json_and_sentences(name):
    result = run_example(name)
    figures = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert figures["format"] == 1
    assert all({"kind", "choice", "evpi"} <= set(decision) for decision in figures["decisions"])
    assert str(result).startswith(figures["title"])
    assert len(result.summary()) == len(figures["decisions"])


@pytest.mark.parametrize(("name", "utility"), [("standby", 0.999211), ("standby_printed", 0.999342)])
def test_standby_studies_hold_the_reference_values(name, utility):
    (decision,) = run_example(name).to_dict()["decisions"]
    assert decision["choice"] == {"action": "a3"}
    assert decision["actions"]["a3"]["expected_utility"] == pytest.approx(utility, abs=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_known_lifetime_saved_on_windows(tmp_path, encoding):
    figures = run(tmp_path, (KNOWN + "current = { interval = 20 }\n").replace("\n", "\r\n"), encoding).to_dict()
    assert figures["decisions"][0]["choice"]["interval"] == pytest.approx(11.565089)
    assert figures["decisions"][0]["current"]["expected_cost_rate"] > 673.35
    assert figures["parameters"]["shape"].items() >= {"median": 2, "low": 2, "high": 2, "mle": None}.items()


def test_a_guessed_code_page_is_said(tmp_path):
    result = run(tmp_path, 'title = "Prüfstand"\n' + KNOWN, "cp1252")
    assert result.title == "Prüfstand"
    assert "read as cp1252" in str(result)


def test_users_text_stays_text(tmp_path):
    result = run(tmp_path, 'title = "<script>\\u001b[31m"\n' + KNOWN)
    assert "\x1b" not in str(result)
    assert "<script>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('titel = "x"\n' + KNOWN, "Did you mean 'title'"),
        (KNOWN.replace("shape", "shap"), "Did you mean 'shape'"),
        (KNOWN.replace("failure_cost", "failure_costs"), "decision 1.*Did you mean 'failure_cost'"),
        (KNOWN.replace("failure_cost = 30000", ""), "lacks failure_cost"),
        (KNOWN.replace("3800", '"3800"'), "preventive_cost is '3800'"),
        (KNOWN.replace('"age"', '"aged"'), "Did you mean 'age'"),
        (KNOWN.replace("shape = 2", 'shape = { family = "lognormal", median = 2, sigm = 1 }'), "Did you mean 'sigma'"),
        (KNOWN.replace("shape = 2", 'records = "absent.csv"'), "absent.csv"),
        (KNOWN.replace("[[decision]]", "[decision]"), "double brackets"),
        (KNOWN[KNOWN.index("[[") :], r"needs a \[lifetime\]"),
        ("format = 2\n" + KNOWN, "Upgrade"),
        ("title = x", "not valid TOML"),
        ("", "no decision"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(dm.InputError, match=message):
        run(tmp_path, text)
