"""Records a release's interface, example studies and stored files, for test_promises.py to hold later code to.

At each release, set the version in decimaint/__init__.py and add any new class or kind of result to
``interface.instances``, and any new kind of posterior to ``posteriors`` below. Then, with the released code importable,
run from the repository's root::

    PYTHONPATH=tests python -m released.record VERSION

Commit the new ``interfaces/VERSION.json``, ``studies/VERSION``, ``posteriors/VERSION`` and ``priors/VERSION``. The
tests check every version they find. Never edit or record again an earlier version: if its tests fail, the code has
broken a promise.
"""

import contextlib
import inspect
import json
import re
import sys

import numpy as np
import pandas as pd
import typer
from released import interface

import decimaint as dm
from decimaint import records
from decimaint.cli import app

DRAWS = 100


def members(owner):
    """Each public attribute that can be read, with its signature if it is a method."""
    described = {}
    for name in dir(owner):
        if name.startswith("_") or hasattr(Exception, name):
            continue
        try:
            value = getattr(owner, name)
        except (AttributeError, dm.InputError):
            continue
        described[name] = interface.signature(value) if inspect.ismethod(value) or inspect.isfunction(value) else None
    return described


def exports(module):
    """Each exported name, with its signature if it has one."""
    described = {}
    for name in module.__all__:
        try:
            described[name] = interface.signature(getattr(module, name))
        except (TypeError, ValueError):
            described[name] = None
    return described


def write_studies(folder):
    listing = typer.main.get_command(app).commands["example"].params[0].help
    folder.mkdir(parents=True)
    with contextlib.chdir(folder):
        for name in re.findall(r"\w+", listing.removeprefix("One of:")):
            interface.run_command("example", name)


def posteriors():
    """One posterior of each kind, from simulated records."""
    generator = np.random.default_rng(0)
    ages = np.ceil(9000 * generator.weibull(2.5, 30))
    lives = pd.DataFrame({"time": np.minimum(ages, 10000), "event": (ages <= 10000).astype(int)})
    sites = lives.assign(site=["north", "south", "west"] * 10)
    conditions = lives.assign(heat=generator.integers(40, 80, 30), maker=["first", "second"] * 15)
    lower = ages // 2000 * 2000
    inspections = {"lower": lower, "upper": np.where(ages > 10000, np.nan, lower + 2000), "entry": lower / 4}
    settings = {"draws": DRAWS, "time_unit": "hours"}
    priors = {"shape": dm.between(1.5, 4), "scale": dm.between(6000, 15000)}
    rates = (dm.LogNormal(0.003, 1), dm.LogNormal(20, 0.5))
    modes = lives.assign(mode=np.where(lives["event"], ["wear", "shock", "wear"] * 10, ""))
    plain = dm.fit_lifetimes(interface.BEARINGS, **settings)
    pooled = dm.fit_lifetimes(sites, by="site", **settings)
    return {
        "lifetimes": plain,
        "priors_only": dm.fit_lifetimes(priors=priors, **settings),
        "known_parameter": dm.fit_lifetimes(lives, priors={"shape": 2.5}, **settings),
        "given_prior": dm.fit_lifetimes(lives, priors=priors, **settings),
        "lognormal": dm.fit_lifetimes(lives, "lognormal", **settings),
        "inspections_with_late_entry": dm.fit_lifetimes(inspections, **settings),
        "rates": dm.fit_rates(*rates, failures=4, exposure=1500, **settings),
        "rates_with_repair_times": dm.fit_rates(*rates, failures=3, exposure=900, repair_times=[9, 22, 31], **settings),
        "pooled_lifetimes": pooled,
        "covariates": dm.fit_lifetimes(conditions, covariates=["heat", "maker"], **settings),
        "pooled_rates": dm.fit_rates(*rates, records=interface.SIMULATED_COUNTS, by="unit", **settings),
        "one_group": pooled.for_group("south"),
        "recurrent": dm.fit_recurrent(interface.SIMULATED_RECURRENT, **settings),
        "modes": dm.fit_lifetimes(modes, by_mode=True, **settings),
        "one_mode": dm.fit_lifetimes(modes, modes="wear", **settings),
        "competing": dm.competing({"wear": plain, "shock": dm.Exponential(50_000)}),
        "averaged_families": dm.fit_lifetimes(lives, ["weibull", "lognormal"], **settings),
        "modes_of_averaged_families": dm.fit_lifetimes(modes, ["weibull", "gamma"], by_mode=True, **settings),
        "threshold": dm.fit_lifetimes(lives, "weibull3", **settings),
        "from_inference_data": dm.from_inference_data(plain.idata, time_unit="hours"),
    }


def write_posteriors(folder):
    folder.mkdir(parents=True)
    described = {}
    for kind, posterior in posteriors().items():
        path = folder / f"simulated_{kind}.nc"
        posterior.save(path)
        described[path.name] = {
            "contents": posterior.to_dict(),
            "decisions": interface.stored_answers(path.name, posterior),
        }
    return described


def write_priors(folder):
    """A prior learned from a simulated plant with two families of parts."""
    folder.mkdir(parents=True)
    shapes = np.repeat([3.0, 1.0], 6)
    names = [f"P{number}" for number in range(len(shapes))]
    ages = np.random.default_rng(0).weibull(np.repeat(shapes, 15))
    lives = {"part": np.repeat(names, 15), "time": np.minimum(ages, 1), "event": ages < 1}
    families = np.where(shapes > 1, "bearings", "cards")
    costs = pd.DataFrame({"part": names, "preventive_cost": 1, "failure_cost": 10, "family_of_parts": families})
    prior = dm.plan_fleet(lives, costs=costs).learned_prior
    path = folder / "simulated_plant.json"
    prior.save(path)
    return {path.name: {"contents": prior.to_dict(), "decisions": interface.prior_answers(prior)}}


def main(version):
    target = interface.HERE / "interfaces" / f"{version}.json"
    if target.exists():
        sys.exit(f"Version {version} is already recorded, and a record never changes.")
    print(f"Recording {dm.__file__} as version {version}.")
    studies = interface.HERE / "studies" / version
    write_studies(studies)
    record = {
        "exports": {name: exports(module) for name, module in interface.MODULES.items()},
        "reading": sorted(records.Reading.__annotations__),
        "classes": {
            name: members(getattr(dm, name)) for name in ("Decision", "Distribution", "Problem", "IntervalPolicy")
        },
        "instances": {name: members(instance) for name, instance in interface.instances().items()},
        "commands": interface.commands(),
        "layouts": interface.layouts(),
        "studies": {path.name: interface.study(path) for path in sorted(studies.glob("*.toml"))},
        "posteriors": write_posteriors(interface.HERE / "posteriors" / version),
        "priors": write_priors(interface.HERE / "priors" / version),
    }
    target.parent.mkdir(exist_ok=True)
    target.write_text(json.dumps(record, indent=1, allow_nan=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
