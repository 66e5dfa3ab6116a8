"""The posterior of a constant failure rate and a mean time to repair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from decimaint.distributions import Exponential, LogNormal, Uncertain
from decimaint.distributions.backend import Backend
from decimaint.errors import InputError, check_count, check_number
from decimaint.inference.engines import Sampling, run
from decimaint.inference.lifetimes import check_has_table
from decimaint.inference.likelihood import LifetimeLikelihood
from decimaint.inference.maximum_likelihood import maximum_likelihood
from decimaint.inference.model import Model
from decimaint.inference.posterior import Posterior, Recipe
from decimaint.inference.priors import Prior, describe_priors, given_priors, prior_warnings
from decimaint.records import Lifetimes, Provenance, Reading, Source, read_repair_times

_NAMES = ["failure_rate", "mttr"]
_DEFAULT_SIGMA = 2.5


def fit_rates(
    failure_rate: Uncertain = None,
    mttr: Uncertain = None,
    *,
    failures: float | None = None,
    exposure: float | None = None,
    repair_times: Source | Sequence[float] | None = None,
    sampler: str = "auto",
    draws: int = 4000,
    seed: int = 0,
    time_unit: str | None = None,
    **reading: Unpack[Reading],
) -> Posterior:
    """Update the priors on the failure rate λ and the mean time to repair.

    Failures are Poisson with mean λ·exposure, and repair times are exponential. With no evidence the posterior is the
    prior. A number in place of a prior is a known value; a prior left out gets a wide default, which needs evidence.

    >>> rates = fit_rates(LogNormal(1e-4, 1.5), LogNormal(50, 0.5), failures=14, exposure=126_000)
    >>> f"{rates.summary().loc['failure_rate', 'median']:.3g}"
    '0.000108'
    """
    priors = {name: prior for name, prior in zip(_NAMES, (failure_rate, mttr), strict=True) if prior is not None}
    if (failures is None) != (exposure is None):
        raise InputError("failures and exposure go together. Give both: a count, and the running time it was seen in.")
    count = check_count(0 if failures is None else failures, "failures")
    exposure = check_number(
        0 if exposure is None else exposure, "exposure", above=0 if count else None, at_least=None if count else 0
    )
    check_has_table(repair_times, reading)
    repairs = None if repair_times is None else read_repair_times(repair_times, **reading)
    sources = () if repairs is None else (repairs.provenance,)
    given, sampling = given_priors(priors, _NAMES, "rate"), Sampling(sampler, draws, seed)
    return RateFit(given, count, exposure, repairs, sources, sampling, time_unit).posterior()


@dataclass(frozen=True)
class RateFit:
    given: Mapping[str, Prior]
    failures: int
    exposure: float
    repairs: Lifetimes | None
    sources: tuple[Provenance, ...]
    sampling: Sampling
    time_unit: str | None

    def _log_likelihood(self, backend: Backend, values: Mapping[str, Any]) -> Any:
        return self.failures * backend.log(values["failure_rate"]) - values["failure_rate"] * self.exposure

    def rate_model(self) -> Model:
        if self.exposure:
            default = LogNormal((self.failures + 0.5) / self.exposure, _DEFAULT_SIGMA)
            return Model({"failure_rate": self.given.get("failure_rate", default)}, self._log_likelihood)
        if "failure_rate" not in self.given:
            raise InputError("Nothing is known of failure_rate. Give a value, a prior, or failures and exposure.")
        return Model({"failure_rate": self.given["failure_rate"]}, None)

    def repair_models(self) -> list[Model]:
        """Empty if nothing is said of repairs, which a repair call can take from elsewhere."""
        repairs = self.repairs
        if repairs is None or not len(repairs.count) or not repairs.oldest:
            return [Model({"mttr": self.given["mttr"]}, None)] if "mttr" in self.given else []
        likelihood = LifetimeLikelihood(Exponential, repairs)
        default = LogNormal(np.average(repairs.lower, weights=repairs.count) or repairs.oldest, _DEFAULT_SIGMA)
        return [
            Model(
                {"mttr": self.given.get("mttr", default)}, lambda backend, values: likelihood(backend, values["mttr"])
            )
        ]

    def pymc_model(self) -> Any:
        from decimaint.inference.pymc_models import build

        return build([self.rate_model(), *self.repair_models()])

    def refit(self, priors: Mapping[str, Any]) -> Posterior:
        return replace(self, given={**self.given, **given_priors(priors, _NAMES, "rate")}).posterior()

    def posterior(self) -> Posterior:
        models = [self.rate_model(), *self.repair_models()]
        sample = run(models, self.sampling)
        medians = {name: float(np.median(values)) for name, values in sample.values.items()}
        priors = {name: prior for model in models for name, prior in model.priors.items()}
        known = {name: value for model in models for name, value in model.known.items()}
        mle: dict[str, float | None] = dict.fromkeys(priors)
        warnings = [warning for source in self.sources for warning in source.warnings]
        warnings += prior_warnings(self.given) + sample.warnings
        for name, model in zip(priors, models, strict=True):
            estimate = maximum_likelihood(model, medians)
            mle |= estimate or {}
            if model.log_likelihood and name in known:
                warnings.append(
                    f"{name} is given as known, so the evidence on it changes nothing. Give a prior instead."
                )
            elif model.log_likelihood and not estimate:
                events = "failures" if name == "failure_rate" else "finished repairs"
                warnings.append(f"With no {events} on record, the prior decides much of what is said of {name}.")
        evidence = {"failures": self.failures, "exposure": self.exposure} if self.exposure else {}
        return Posterior(
            family=None,
            time_unit=self.time_unit,
            priors=describe_priors(priors, self.given),
            mle=mle,
            diagnostics=sample.diagnostics,
            evidence=evidence if self.repairs is None else {**evidence, "repairs": self.repairs.units},
            sources=self.sources,
            warnings=warnings,
            _values=sample.with_known(known, list(priors)),
            _records=self.repairs,
            _statistics=sample.statistics,
            _recipe=Recipe(priors, self.refit, self.pymc_model),
        )
