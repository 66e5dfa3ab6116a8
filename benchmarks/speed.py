"""decimaint beside its peers, on simulated records. Each pair is timed in turns, and their answers are compared."""

import compileall
import platform
import subprocess
import sys
import tempfile
from functools import partial
from importlib import metadata
from pathlib import Path

import numpy as np
import nutpie
import pandas as pd
import psutil
import surpyval
from measure import medians, print_table, watch
from reliability.Fitters import Fit_Weibull_2P
from reliability.Repairable_systems import optimal_replacement_time
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from repyability import NonRepairable
from scipy import integrate, optimize

import decimaint as dm

POLICY = dm.AgeReplacement(preventive_cost=1, failure_cost=10)
REPLACE = [sys.executable, "-m", "decimaint", "replace", "--preventive-cost=1", "--failure-cost=10"]


def simulate(count, scale=1000):
    random = np.random.default_rng(0)
    lives, ends = scale * random.weibull(2.5, count), scale * random.uniform(0.2, 1.2, count)
    return pd.DataFrame({"time": np.minimum(lives, ends), "event": (lives < ends).astype(int)})


def decide(life):
    decision = dm.decide(POLICY, life)
    return decision.choice["interval"], decision.optima, decision.evpi, decision.evidence


def row(work, beside, ours, theirs, repeats, agree=None):
    if agree:
        np.testing.assert_allclose(ours(), theirs(), rtol=agree)
    first, second = medians(ours, theirs, repeats=repeats)
    return {
        "work": work,
        "ms": f"{1e3 * first:,.1f}",
        "beside": beside,
        "their ms": f"{1e3 * second:,.1f}",
        "times as fast": f"{second / first:.{3 if second > 100 * first else 2}g}",
    }


def relife_optimum(model, ones=1.0):
    return AgeReplacementPolicy(model).compute_optimal_ar(cf=10 * ones, cp=ones)


def against_relife(scale):
    """relife's Newton steps start near 0.1 whatever the time unit, so its speed depends on the scale."""
    records = simulate(200, scale)
    times, failed = records["time"].to_numpy(), records["event"].to_numpy(bool)
    return row(
        f"200 records to a decision, lives near {scale:,}",
        "relife: MLE and its optimum",
        lambda: decide(dm.fit_lifetimes(records))[0],
        lambda: relife_optimum(Weibull().fit(times, failed)),
        repeats=101,
        agree=0.03,
    )


def against_other_fits():
    records = simulate(200)
    times, failed = records["time"].to_numpy(), records["event"].to_numpy(bool)
    model = dm.fit_lifetimes(records).pymc_model()
    compiled = nutpie.compile_pymc_model(model)

    def ours():
        return decide(dm.fit_lifetimes(records))[0]

    def by_reliability():
        fit = Fit_Weibull_2P(times[failed], times[~failed], show_probability_plot=False, print_results=False)
        quietly = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
        return optimal_replacement_time(1, 10, fit.alpha, fit.beta, **quietly).ORT

    def by_repyability():
        part = NonRepairable(surpyval.Weibull.fit(times, 1 - failed))
        part.set_costs_planned_and_unplanned(1, 10)
        return part.find_optimal_replacement()

    def by_nutpie(compiled):
        draws = nutpie.sample(compiled, draws=1000, chains=4, seed=0, progress_bar=False).posterior
        return decide(dm.Weibull(draws["shape"].to_numpy(), draws["scale"].to_numpy()))[0]

    work = "200 records to a decision"
    yield row(work, "reliability: MLE and its optimum", ours, by_reliability, 7, 0.03)
    yield row(work, "RePyability with surpyval: MLE and its optimum", ours, by_repyability, 15, 0.03)
    yield row(work, "PyMC with nutpie, warm", ours, lambda: by_nutpie(nutpie.compile_pymc_model(model)), 5, 0.01)
    yield row(work, "nutpie on a model already compiled", ours, lambda: by_nutpie(compiled), 15, 0.01)
    priors = {"beta": surpyval.prior.around(2, between=(0.75, 5.4))}
    yield row(
        "the posterior alone",
        "surpyval: `fit_bayes`",
        lambda: dm.fit_lifetimes(records).draws,
        lambda: surpyval.Weibull.fit_bayes(times, 1 - failed, priors=priors),
        repeats=31,
    )


def against_weibull():
    records = simulate(200, 30)
    modes = np.random.default_rng(1).choice(["wear", "fatigue"], len(records))
    with_modes = records.assign(mode=np.where(records["event"], modes, None))
    weibull = partial(dm.fit_lifetimes, records)
    fits = {family: partial(weibull, family=family) for family in ("gamma", "lognormal", "loglogistic")}
    fits["two competing modes"] = partial(dm.fit_lifetimes, with_modes, by_mode=True)

    def from_records(fit):
        return lambda: decide(fit())

    def with_json(fit):
        life = fit()
        return lambda: dm.decide(POLICY, life).to_dict()

    for name, fit in fits.items():
        for work, job in (("200 records to a decision", from_records), ("a decision with its JSON", with_json)):
            yield row(f"{work}, {name}", "the same with a Weibull", job(fit), job(weibull), repeats=15)


def exact_optimum(shape):
    """At scale 1, by SciPy's quadrature and root finder."""

    def slope(age):
        length = integrate.quad(lambda t: np.exp(-(t**shape)), 0, min(age, 40 ** (1 / shape)), epsabs=0, epsrel=1e-12)
        return shape * age ** (shape - 1) * length[0] + np.expm1(-(age**shape)) - 1 / 9

    if shape <= 1:
        return np.inf
    return np.exp(optimize.brentq(lambda log_age: slope(np.exp(log_age)), -5, 650 / shape, xtol=1e-13))


def many_optima():
    random = np.random.default_rng(0)
    shapes, scales = np.exp(random.uniform(np.log(0.8), np.log(4), 4000)), random.uniform(20, 40, 4000)
    wearing = random.uniform(1.5, 4, 4000)  # relife does not converge as the shape nears 1

    def ours():
        return dm.decide(POLICY, dm.Weibull(shapes, scales)).optima["interval"].to_numpy().ravel()

    np.testing.assert_allclose(ours(), scales * np.array(list(map(exact_optimum, shapes))), rtol=1e-8)
    work, beside = "4,000 optima to 1e-8, shapes 0.8 to 4", "relife on arrays, shapes 1.5 to 4"
    return row(work, beside, ours, lambda: relife_optimum(Weibull(wearing, 1 / scales), np.ones(4000)), repeats=41)


def whole_process(path):
    compileall.compile_dir(Path(dm.__file__).parent, quiet=1)  # as an installation does
    simulate(200).to_csv(path, index=False)
    return row(
        "`decimaint replace`, whole process",
        "importing xarray and scipy.optimize",
        lambda: subprocess.run([*REPLACE, path], check=True, capture_output=True),
        lambda: subprocess.run([sys.executable, "-c", "import xarray, scipy.optimize"], check=True),
        repeats=11,
    )


def help_page():
    def python(*arguments):
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    ours, theirs = python("-m", "decimaint", "--help"), python("-c", "import typer, rich.console, typer.rich_utils")
    return row("`decimaint --help`", "importing Typer and Rich", ours, theirs, repeats=11)


def million(folder):
    for count in (1_000_000, 100_000):
        simulate(count).to_csv(folder / f"{count}.csv", index=False)
    large, small = (lambda name=name: decide(dm.fit_lifetimes(folder / name)) for name in ("1000000.csv", "100000.csv"))
    seconds, tenth = medians(large, small, repeats=5)
    print(
        f"A million distinct records, from CSV to decision: {seconds:.2f} s, {seconds / tenth:.1f} times a tenth of "
        f"them. The whole command peaks at {watch([*REPLACE, folder / '1000000.csv'])[1]:.0f} MB."
    )


def rows(folder):
    yield from map(against_relife, (1000, 30, 1))
    yield from against_other_fits()
    yield from against_weibull()
    yield many_optima()
    yield whole_process(folder / "records.csv")
    yield help_page()


def main():
    names = ("numpy", "scipy", "relife", "reliability", "repyability", "surpyval", "pymc", "nutpie")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    print(f"{psutil.cpu_count()} {platform.machine()} cores; Python {platform.python_version()}, {versions}\n")
    with tempfile.TemporaryDirectory() as folder:
        print_table(rows(Path(folder)))
        million(Path(folder))


if __name__ == "__main__":
    main()
