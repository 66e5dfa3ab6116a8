"""The posterior of a lifetime distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from decimaint.core.errors import InputError
from decimaint.core.progress import progress
from decimaint.distributions import Family, Uniform, Weibull, lifetime_family
from decimaint.distributions.conversion import Uncertain
from decimaint.inference.checks import fit_check, prior_checks
from decimaint.inference.engines import Sampling, run
from decimaint.inference.likelihood import LifetimeLikelihood
from decimaint.inference.maximum_likelihood import maximum_likelihood
from decimaint.inference.model import Axis, Model, PyMCModel, prior_range
from decimaint.inference.pooled import SPREADS, PooledLifetimeFit
from decimaint.inference.posterior import Posterior
from decimaint.inference.priors import (
    B_LIVES,
    Prior,
    describe_priors,
    given_priors,
    in_time_unit,
    lifetime_priors,
    origin_of,
    prior_origins,
    prior_warnings,
)
from decimaint.records import Lifetimes, Reading, Source, read_lifetimes
from decimaint.records.recurrent import read_recurrent


@progress("Fitting lifetimes")
def fit_lifetimes(
    records: Source | None = None,
    family: str = "weibull",
    *,
    priors: Mapping[str, Uncertain] | None = None,
    by: str | None = None,
    covariates: Sequence[str] = (),
    sampler: str = "auto",
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> Posterior:
    """Update priors on a lifetime with exact, censored and left-truncated (late-entry) records.

    A row contributes f(t)/S(entry) if it failed at t, and otherwise (S(lower) − S(upper))/S(entry).

    Parameters
    ----------
    records : path, DataFrame or dict
        The ages of failed and censored units.
    family : str
        The lifetime family, such as "weibull".
    priors : mapping, optional
        Maps a parameter to a distribution, or to a number if it is known; the rest get defaults. A shape may also
        be "general", for equipment that may not wear out, or a plan's ``learned_prior``.
    by : str, optional
        A column whose groups are partially pooled.
    covariates : sequence of str, optional
        Columns that act on the scale.
    sampler : str
        "quadrature", "nuts", or "auto" for quadrature wherever it applies.
    draws : int
        The total over all chains.
    seed : int
        Makes the draws repeatable.
    time_unit : str, optional
        The unit of the times, such as "days".
    **reading
        Options that settle what a file leaves open, such as ``columns``, ``sheet`` and ``decimal``.

    Returns
    -------
    Posterior
        Draws of the family's parameters.

    Examples
    --------
    >>> life = fit_lifetimes({"time": [31, 42, 55, 60], "event": [1, 1, 1, 0], "count": [1, 1, 1, 5]})
    >>> round(life.mle["shape"], 2)
    3.08
    """
    model_family = lifetime_family(family)
    names = [*model_family.parameter_names(), *(SPREADS if by else ()), *B_LIVES]
    given = given_priors(priors, names, model_family.family)
    sampling = Sampling(sampler, draws, seed)
    check_has_table(records, {**reading, "by": by, "covariates": covariates})
    lifetimes = None if records is None else read_lifetimes(records, by, covariates, time_unit, **reading)
    given, time_unit = in_time_unit(given, (lifetimes.time_unit if lifetimes else None) or time_unit)
    if lifetimes is not None and (lifetimes.groups or lifetimes.covariate_names):
        return PooledLifetimeFit(model_family, lifetimes, given, sampling, time_unit).posterior()
    return LifetimeFit(model_family, lifetimes, given, sampling, time_unit).posterior()


def fit_recurrent(
    records: Source,
    *,
    priors: Mapping[str, Uncertain] | None = None,
    sampler: str = "auto",
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> Posterior:
    """Fit the power-law process, with (t/scale)^shape failures expected by age t, to repairable machines.

    Parameters
    ----------
    records : path, DataFrame or dict
        The columns are ``unit``, ``time`` (cumulative age) and ``event``, where 0 closes a unit's observation.
    priors : mapping, optional
        As in ``fit_lifetimes``.
    sampler : str
        "quadrature", "nuts", or "auto" for quadrature wherever it applies.
    draws : int
        The total over all chains.
    seed : int
        Makes the draws repeatable.
    time_unit : str, optional
        The unit of the times, such as "days".
    **reading
        Options that settle what a file leaves open, such as ``columns``, ``sheet`` and ``decimal``.

    Returns
    -------
    Posterior
        A Weibull posterior, for ``MinimalRepair``.

    Examples
    --------
    >>> process = fit_recurrent({"unit": ["A"] * 4, "time": [40, 70, 90, 100], "event": [1, 1, 1, 0]})
    >>> process.family
    'weibull'
    """
    given = given_priors(priors, ["shape", "scale"], "power-law", "weibull")
    sampling = Sampling(sampler, draws, seed)
    stretches, machines = read_recurrent(records, time_unit, **reading)
    given, time_unit = in_time_unit(given, stretches.time_unit)
    posterior = LifetimeFit(Weibull, stretches, given, sampling, time_unit).posterior()
    return replace(posterior, evidence={**posterior.evidence, "units": machines})


def check_has_table(records: object, options: Mapping[str, object]) -> None:
    if records is None and (used := [name for name, value in options.items() if value]):
        raise InputError(f"{', '.join(used)} can only be used with a table of records. Give records, or leave it out.")


@dataclass(frozen=True)
class LifetimeFit:
    family: type[Family]
    records: Lifetimes | None
    given: Mapping[str, Prior]
    sampling: Sampling
    time_unit: str | None

    def model(self) -> Model:
        priors = lifetime_priors(self.family, self.given, self.records)
        limits = _uniform_limits(self.records, priors) if self.family is Uniform else {}
        if self.records is None:
            return Model(priors, None, limits)
        likelihood = LifetimeLikelihood(self.family, self.records)
        names = self.family.parameter_names()
        return Model(priors, lambda backend, values: likelihood(backend, *(values[name] for name in names)), limits)

    def pymc_model(self) -> PyMCModel:
        from decimaint.inference.pymc_models import build

        return build([self.model()])

    def refit(self, priors: Mapping[str, Uncertain]) -> Posterior:
        changed = given_priors(priors, list(priors), self.family.family)
        return replace(self, given={**self.given, **changed}).posterior()

    def lifetime(self) -> Family:
        """The draws alone, without the estimate and the checks."""
        model = self.model()
        values = run([model], self.sampling).with_known(model.known, self.family.parameter_names())
        return self.family(*(draws.ravel() for draws in values.values()))

    def posterior(self) -> Posterior:
        model = self.model()
        records = self.records
        sample = run([model], self.sampling)
        warnings = [*prior_warnings(self.given), *sample.warnings]
        estimate = None
        if records is not None:
            warnings[:0] = records.provenance.warnings
            obstacle = _why_no_estimate(records, model)
            estimate = None if obstacle else maximum_likelihood(model, sample.medians)
            if estimate is None and model.axes:
                warnings.append(
                    f"{obstacle or 'The likelihood has no peak'}, so no maximum-likelihood estimate exists and the "
                    "prior decides the answer. Check that it says what you know."
                )
            elif not model.axes:
                warnings.append("Every parameter is given as known, so the records change nothing.")
            stated = {name: prior for name, prior in self.given.items() if origin_of(prior) == "given"}
            warnings += prior_checks(model, sample, estimate, stated, records.failures)
            if estimate or not model.axes:
                warnings += fit_check(records, self.family(**model.known, **(estimate or {})), self.family.family)
        names = self.family.parameter_names()
        return Posterior(
            family=self.family.family,
            time_unit=self.time_unit,
            priors=describe_priors(model.priors, self.given),
            prior_origins=prior_origins(model.priors, self.given),
            mle={name: (estimate or {}).get(name) for name in names},
            diagnostics=sample.diagnostics,
            evidence={} if records is None else records.evidence,
            sources=() if records is None else (records.provenance,),
            warnings=warnings,
            arrays=sample.with_known(model.known, names),
            records=records,
            sampler_statistics=sample.statistics,
            build_pymc_model=self.pymc_model,
            prior_distributions={**model.priors, **self.given},
            refit=self.refit,
        )


def _why_no_estimate(records: Lifetimes, model: Model) -> str | None:
    if not records.failures:
        return "The records hold no failures"
    seen = records.count > 0
    if len(model.axes) == 2 and records.lower[seen].max() <= records.upper[seen].min():
        return "No unit is known to have outlived the first failure"
    return None


def _uniform_limits(records: Lifetimes | None, priors: Mapping[str, Uncertain]) -> dict[str, Axis]:
    """A uniform life starts before the first failure and ends after the oldest unit."""
    first_failure = np.inf if records is None else float(records.upper.min())
    survived = 0.0 if records is None else float(records.lower.max())
    if min(first_failure, prior_range(priors["low"])[1]) > max(survived, prior_range(priors["high"])[0]):
        raise InputError("The priors and records allow low to lie above high. Give them ranges that do not overlap.")
    return {"low": Axis(0.0, first_failure), "high": Axis(survived, np.inf)}
