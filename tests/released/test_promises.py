"""Programs written against a release keep working, and what a release stored opens whole. See record.py."""

import json
import tomllib

import pytest
from released import interface

import decimaint as dm
from decimaint import records

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((interface.HERE / "interfaces").glob("*.json"))
}
DECISION_TOLERANCE = 0.005
ROUNDING = 1e-9
# One Weibull gave wrong plans, so a plant's family is now flexible unless the options speak of a Weibull.
CORRECTED_DEFAULTS = {"decimaint.plan_fleet": "family", "decimaint.backtest": "family", "fleet": "--family"}


def each_recorded(section):
    cases = [
        pytest.param(version, name, recorded, id=f"{version}-{name}")
        for version, record in RELEASES.items()
        for name, recorded in record.get(section, {}).items()
    ]
    assert cases, f"No release has a record of its {section}."
    return pytest.mark.parametrize(("version", "name", "recorded"), cases)


def assert_contains(current, recorded, place, tolerance=ROUNDING):
    """Mappings may have gained keys; everything else is as recorded."""
    if isinstance(recorded, dict):
        assert isinstance(current, dict), place
        for key, value in recorded.items():
            assert key in current, f"{place} has lost {key!r}"
            assert_contains(current[key], value, f"{place}/{key}", tolerance)
    elif isinstance(recorded, list):
        assert isinstance(current, list), place
        assert len(current) == len(recorded), place
        for index, value in enumerate(recorded):
            assert_contains(current[index], value, f"{place}[{index}]", tolerance)
    elif isinstance(recorded, float):
        assert current == pytest.approx(recorded, rel=tolerance), place
    else:
        assert current == recorded, place


def assert_accepts_released_calls(current, recorded, place):
    if name := CORRECTED_DEFAULTS.get(place):
        recorded = {**recorded, name: {**recorded[name], "default": None}}
    assert_contains(current, recorded, place)
    required = [name for name, facts in current.items() if name not in recorded and "optional" not in facts]
    # The release could build these only with private arguments, so no program calls them.
    made_by_functions = place in ("decimaint.Decision", "decimaint.Posterior")
    assert made_by_functions or not required, f"{place} has new required parameters"


def assert_has_members(owner, recorded, place):
    for name, signature in recorded.items():
        assert hasattr(owner, name), f"{place} has lost {name!r}"
        if signature is not None:
            assert_accepts_released_calls(interface.signature(getattr(owner, name)), signature, f"{place}.{name}")


@pytest.fixture(scope="module")
def instances():
    return interface.instances()


@pytest.fixture(scope="module")
def layouts():
    return interface.layouts()


@each_recorded("exports")
def test_exports_keep_their_names_and_signatures(version, name, recorded):
    module = interface.MODULES[name]
    assert set(recorded) <= set(module.__all__)
    assert_has_members(module, recorded, name)


@pytest.mark.parametrize("version", RELEASES)
def test_reading_keeps_its_keys(version):
    assert set(RELEASES[version]["reading"]) <= records.Reading.__optional_keys__
    assert not records.Reading.__required_keys__


@each_recorded("classes")
def test_base_classes_keep_their_attributes_and_methods(version, name, recorded):
    assert_has_members(getattr(dm, name), recorded, name)


@each_recorded("instances")
def test_objects_keep_their_attributes_and_methods(version, name, recorded, instances):
    assert_has_members(instances[name], recorded, name)


@each_recorded("commands")
def test_commands_keep_their_arguments_and_flags(version, name, recorded):
    assert_accepts_released_calls(interface.commands()[name], recorded, name)


@each_recorded("layouts")
def test_outputs_keep_their_keys_and_columns(version, name, recorded, layouts):
    assert set(recorded) <= set(layouts[name])


@each_recorded("studies")
def test_studies_keep_their_keys_and_answers(version, name, recorded):
    path = interface.HERE / "studies" / version / name
    if any("solver" in decision for decision in tomllib.loads(path.read_text(encoding="utf-8")).get("decision", [])):
        pytest.importorskip("pygad")
    current = interface.study(path)
    assert set(recorded["keys"]) <= set(current["keys"])
    assert_contains(current["decisions"], recorded["decisions"], name, DECISION_TOLERANCE)


@each_recorded("posteriors")
def test_stored_posteriors_open_whole_and_decide_the_same(version, name, recorded):
    posterior = dm.load_posterior(interface.HERE / "posteriors" / version / name)
    assert_contains(posterior.to_dict(), recorded["contents"], name)
    assert_contains(interface.stored_answers(name, posterior), recorded["decisions"], name, DECISION_TOLERANCE)


@each_recorded("priors")
def test_stored_priors_open_whole_and_decide_the_same(version, name, recorded):
    prior = dm.load_prior(interface.HERE / "priors" / version / name)
    assert_contains(prior.to_dict(), recorded["contents"], name)
    assert_contains(interface.prior_answers(prior), recorded["decisions"], name, DECISION_TOLERANCE)
