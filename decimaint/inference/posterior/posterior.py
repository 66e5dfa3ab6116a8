"""Defines the posterior: labelled draws of a model's parameters, with what is needed to judge them."""

from __future__ import annotations

import math
import os
import warnings as python_warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from decimaint.core.arrays import Array, Values, credible_interval, quantile_figures
from decimaint.core.deferred import xr
from decimaint.core.errors import InputError, check_known
from decimaint.core.result import Json, Result
from decimaint.core.sheets import Cell
from decimaint.distributions import Exponential, lifetime_family
from decimaint.distributions.base import Distribution
from decimaint.distributions.conversion import Uncertain
from decimaint.distributions.families.named import FAMILIES
from decimaint.distributions.numerics.sampling import BATCHES
from decimaint.inference.engines.model import PyMCModel
from decimaint.inference.likelihood.lifetimes import LifetimeLikelihood, row_log_likelihood
from decimaint.inference.posterior import life_figures, words
from decimaint.inference.posterior.arviz_versions import ArvizResults, from_groups
from decimaint.inference.posterior.design import Design
from decimaint.inference.posterior.file_format import variable_name, write_fields
from decimaint.inference.priors.defaults import Origin, states_the_life
from decimaint.records import Lifetimes, Provenance
from decimaint.records.parsing.contents import cell_text
from decimaint.records.table.options import how_read, what_was_assumed

_MOST_POINTWISE = 50_000_000
"""The most log-likelihoods, over units and draws, that are handed to ArviZ."""
_GROUPS_SHOWN = 8
_POWERS_OF_TIME = {"failure_rate": -1, "mttr": 1}


def is_model_index(parameter: str) -> bool:
    """Return whether a parameter only says which family, expert or form of curve a draw follows."""
    return parameter.rpartition(".")[2] in ("family", "expert", "form")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Result):
    """What is known about the parameters. The ``fit_`` functions make one.

    Attributes
    ----------
    family : str or None
        The lifetime family, or None for a failure rate and a mean time to repair.
    time_unit : str or None
        The unit of the times.
    draws : xarray.Dataset
        Every parameter by chain and draw.
    priors, prior_origins : dict
        Each prior in words, and whether it was given, is a default or was learned.
    mle : dict
        The maximum likelihood estimates. For a flexible life they are those of the likeliest curve on its grid.
    diagnostics : dict
        The sampler, and how well it did.
    evidence : dict
        Totals of the records, such as ``units`` and ``failures``.
    weights : dict
        For averaged families, or for the kinds of curve of a flexible life, the weight of each.
    is_repair_process : bool
        Whether it describes the failures of a machine that is repaired and goes on, and not lives from new.
    sources : tuple
        Which files were read, and how.
    warnings : list of str
        What to know before relying on the fit.

    Examples
    --------
    >>> import decimaint as dm
    >>> life = dm.fit_lifetimes({"time": [31, 42, 55, 60], "event": [1, 1, 1, 0]})
    >>> list(life.draws)
    ['shape', 'scale']
    """

    needed_as: ClassVar[str | None] = None
    """For a posterior that only some problems can use, its name among their ``needs``."""
    family: str | None
    time_unit: str | None = None
    priors: dict[str, str] = field(default_factory=dict)
    prior_origins: dict[str, Origin] = field(default_factory=dict)
    mle: dict[str, float | None] = field(default_factory=dict)
    diagnostics: Json = field(default_factory=dict)
    evidence: Json = field(default_factory=dict)
    sources: tuple[Provenance, ...] = ()
    warnings: list[str] = field(default_factory=list)
    arrays: dict[str, Array]
    """The draws of each parameter: chain × draw, and then any group or covariate."""
    template: Distribution | None = None
    """For a lifetime that is not one of the named families: any one of its kind, to take the draws as parameters."""
    weights: dict[str, float] = field(default_factory=dict)
    is_repair_process: bool = False
    records: Lifetimes | None = None
    sampler_statistics: xr.Dataset | None = None
    design: Design = field(default_factory=Design)
    build_pymc_model: Callable[[], PyMCModel] | None = None
    prior_distributions: Mapping[str, Uncertain] = field(default_factory=dict)
    refit: Callable[[Mapping[Any, Uncertain]], Posterior] | None = None
    """A function that fits again, with some priors changed."""

    @classmethod
    def of(cls, lifetime: Distribution, *, time_unit: str | None = None) -> Posterior:
        """Return the posterior whose draws are the parameters of a distribution of any kind.

        Parameters
        ----------
        lifetime : Distribution
            With a number or an array of draws for each parameter.
        time_unit : str, optional
            The unit of the ages.

        Examples
        --------
        >>> from decimaint import Weibull
        >>> Posterior.of(Weibull([1.9, 2.0, 2.1], 30))
        <Posterior: weibull, shape 2, scale 30, 3 draws>
        """
        if not isinstance(lifetime, Distribution) or not lifetime.parameters:
            raise InputError(f"The lifetime is {lifetime!r:.60}. Give a distribution whose fields are its parameters.")
        arrays = {
            name: np.broadcast_to(values, lifetime.batch_shape).reshape(1, -1).astype(float)
            for name, values in lifetime.parameters.items()
        }
        if any(type(lifetime) is lifetime_family(name) for name in (*FAMILIES, "weibull3", "flexible")):
            family, template = getattr(lifetime, "family", ""), None
        else:
            family, template = type(lifetime).__name__.lower(), lifetime
        diagnostics = {"sampler": "external", "chains": 1, "draws": math.prod(lifetime.batch_shape)}
        return cls(family=family, time_unit=time_unit, diagnostics=diagnostics, arrays=arrays, template=template)

    # The draws

    @property
    def draws_shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        return next(iter(self.arrays.values())).shape[:2]

    @cached_property
    def draws(self) -> xr.Dataset:
        """Every parameter by chain and draw, and by group or covariate where it has one."""
        chains, length = self.draws_shape
        coords: Json = {"chain": np.arange(chains), "draw": np.arange(length)}
        variables = {}
        for name, values in self.arrays.items():
            dimensions = ["chain", "draw"]
            if values.ndim == 3:
                dimension, labels = self.design.labels(name)
                dimensions.append(dimension)
                coords[dimension] = labels
            variables[name] = dimensions, values
        return xr.Dataset(variables, coords=coords)

    @cached_property
    def flat_draws(self) -> dict[str, Values]:
        """One value for a known parameter, and a flat array for an uncertain one."""
        flat = {}
        for name, values in self.arrays.items():
            first = float(values.flat[0])
            flat[name] = values.ravel() if (values != first).any() else first
        return flat

    @cached_property
    def lifetime(self) -> Distribution:
        """The lifetime distribution, with one set of parameters for each draw."""
        if self.family is None:
            raise InputError("This posterior is of rates, and a lifetime is needed here. Use fit_lifetimes.")
        if self.design.covariates:
            raise InputError(
                f"The lifetime depends on {', '.join(self.design.covariates)}. Give their values with "
                f"posterior.at({{...}}), or with the key at in a study file."
            )
        if self.groups:
            raise InputError("The lifetime differs by group. Choose one with for_group or for_new_group.")
        if self.template is not None:
            return self.template.with_parameters({name: self.flat_draws[name] for name in self.template.parameters})
        family = lifetime_family(self.family)
        return family(*(self.flat_draws[name] for name in family.parameter_names()))

    def rescaled(self, factor: float) -> Posterior:
        """Return the draws alone, in a unit of time in which every age is ``factor`` times as large."""
        if self.family is not None:
            return Posterior.of(self.lifetime.rescaled(factor))
        arrays = {name: values * factor ** _POWERS_OF_TIME.get(name, 0) for name, values in self.arrays.items()}
        return Posterior(family=None, arrays=arrays, diagnostics=self.diagnostics)

    # The figures of a life

    def b_life(self, percent: ArrayLike = life_figures.USUAL_B_LIFE) -> Json:
        """Return the age by which this percentage of new units have failed, which is a quantile of the life.

        The range takes the family as right. Where some parts fail early, it is too narrow even for a flexible life.

        Parameters
        ----------
        percent : float or list of float
            In percent, so 10 gives the B10 life, and 50 the median life.

        Returns
        -------
        dict
            ``low``, ``median`` and ``high`` are the 5%, 50% and 95% points over the draws. For a list they are arrays.

        References
        ----------
        Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.

        Examples
        --------
        >>> from decimaint import Weibull
        >>> round(Posterior.of(Weibull(2, 30)).b_life(10)["median"], 2)
        9.74
        """
        remedy = "Give a percentage between 0 and 100, such as 10 for the B10 life."
        points = life_figures.checked_points(percent, "percent", remedy, lambda given: (given > 0) & (given < 100))
        return life_figures.range_at(self._life_from_new.quantile, points / 100)

    def mean_life(self) -> Json:
        """Return the mean time to failure (MTTF) of a new unit that is run to failure, as ``b_life`` returns its age.

        It is the integral of survival over all ages, so with few failures it rests on ages that no record has reached.

        Examples
        --------
        >>> from decimaint import Weibull
        >>> round(Posterior.of(Weibull(2, 30)).mean_life()["median"], 2)
        26.59
        """
        return quantile_figures(np.asarray(self._life_from_new.expected_value()))

    def survival(self, age: ArrayLike) -> Json:
        """Return the reliability: the share of new units that outlive an age, as ``b_life`` returns its age.

        Parameters
        ----------
        age : float or list of float
            In the posterior's ``time_unit``.

        Examples
        --------
        >>> from decimaint import Weibull
        >>> round(Posterior.of(Weibull(2, 30)).survival(15)["median"], 3)
        0.779
        """
        ages = life_figures.checked_points(age, "age", "Give a number of at least 0.", lambda given: given >= 0)
        return life_figures.range_at(self._life_from_new.survival, ages)

    @property
    def _life_from_new(self) -> Distribution:
        """The lifetime, which under a constant failure rate is exponential."""
        if self.is_repair_process:
            raise InputError(
                "This posterior is of a machine that is repaired and goes on, which has no single life. For the time "
                "to its first failure, use Posterior.of(posterior.lifetime)."
            )
        if self.family is None and "failure_rate" in self.arrays:
            if self.groups:
                raise InputError("The failure rate differs by group. Choose one with for_group or for_new_group.")
            return Exponential(1 / self.flat_draws["failure_rate"])
        return self.lifetime

    @cached_property
    def _usual_figures(self) -> Json | None:
        """Those that are printed, unless there is no single life, or only a default prior says how long it is."""
        if self.family is None or self.is_repair_process or self.groups or self.design.covariates:
            return None
        if lacks_evidence(self):
            return None
        return life_figures.usual_figures(self.lifetime, self.evidence.get("oldest"), self.weights)

    def _life_sentences(self) -> list[str]:
        """Return the sentences on how long a unit lives, the chief one first."""
        if self.family is None:
            return [] if self.groups or lacks_evidence(self) else words.rate_sentences(self.arrays, self.time_unit)
        if figures := self._usual_figures:
            return [
                life_figures.life_sentence(figures, self.time_unit, bool(self.evidence.get("other_failures"))),
                life_figures.survival_sentence(figures, self.time_unit),
            ]
        if lacks_evidence(self):
            return [life_figures.NO_FAILURE]
        if self.design.covariates or not self.groups:
            return []
        b10_lives = {group: self.for_group(group).b_life() for group in self.groups[:_GROUPS_SHOWN]}
        return [life_figures.groups_sentence(b10_lives, len(self.groups) - len(b10_lives), self.time_unit)]

    # Groups and covariates

    @property
    def groups(self) -> list[str]:
        """The groups of a pooled fit."""
        return list(self.design.groups)

    def for_group(self, group: str) -> Posterior:
        """Return the posterior of one group, to decide on."""
        return self._for_group(group)

    def for_new_group(self) -> Posterior:
        """Return what to expect of a further group that has no records yet."""
        return self._for_group(None)

    def _for_group(self, group: str | None) -> Posterior:
        design = self.design
        if not design.groups:
            raise InputError("This posterior has no groups. Fit with by= to get them.")
        index = None
        evidence = self.evidence
        if group is not None:
            group = cell_text(group)
            check_known(group, design.groups, "group")
            index = design.groups.index(group)
            evidence = design.group_evidence[index] if design.group_evidence else evidence
        records = self.records
        if self.family and records is not None and records.group is not None:
            records = None if index is None else records.select(records.group == index)
        arrays = design.draws_of_group(self.arrays, self.family, index)
        design = replace(design, groups=[], group_evidence=[], case={**design.case, "group": group})
        return replace(
            self, evidence=evidence, mle={}, arrays=arrays, design=design, records=records, build_pymc_model=None
        )

    def at(self, covariates: Mapping[str, Cell]) -> Posterior:
        """Return the posterior at these values of the covariates, to decide on."""
        point = self.design.point_for(covariates)
        warnings = [*self.warnings, *self.design.extrapolation_warnings(point)]
        arrays = self.design.draws_at(self.arrays, self.family, point)
        case = {**self.design.case, "at": dict(covariates)}
        design = replace(self.design, covariates=[], centres=[], ranges=[], levels={}, case=case)
        return replace(self, warnings=warnings, arrays=arrays, design=design, records=None, build_pymc_model=None)

    # ArviZ, PyMC and files

    def arviz_groups(self) -> dict[str, xr.Dataset]:
        """Return the draws and what goes with them, as datasets under the names of their ArviZ groups."""
        known = {
            name: value
            for name, value in self.flat_draws.items()
            if isinstance(value, float) and self.arrays[name].ndim == 2
        }
        groups = {"posterior": self.draws}
        if known and len(known) < len(self.arrays):
            groups = {"posterior": self.draws.drop_vars(known), "constant_data": xr.Dataset(known)}
        for name, group in groups.items():
            groups[name] = group.rename({variable: variable_name(str(variable)) for variable in group.data_vars})
        if self.groups and self.diagnostics.get("sampler") == "importance":  # the same groups as a fit by NUTS has
            diverging = xr.zeros_like(self.draws["chain"] * self.draws["draw"], dtype=bool)
            groups["sample_stats"] = xr.Dataset({"diverging": diverging})
        elif self.sampler_statistics is not None:
            groups["sample_stats"] = self.sampler_statistics
        return groups

    def pointwise_log_likelihood(self, rows: slice = slice(None)) -> Array:
        """Return the log likelihood of each of these ``rows`` of the records, under each draw."""
        assert self.records is not None
        records = self.records.select(rows)
        if self.template is not None:
            return row_log_likelihood(self.lifetime, records) + np.zeros(math.prod(self.draws_shape))
        parameters = self.design.row_parameters(self.arrays, self.family, records)
        return LifetimeLikelihood(lifetime_family(self.family), records).pointwise(*parameters)

    @cached_property
    def idata(self) -> ArvizResults:
        """The draws as the installed ArviZ takes them, with one log-likelihood for each unit (not each row)."""
        groups = self.arviz_groups()
        if not self.family or self.records is None:
            return from_groups(groups)
        if self.records.units * math.prod(self.draws_shape) > _MOST_POINTWISE:
            python_warnings.warn(
                "idata leaves out the log-likelihood, which would take over 400 MB. Fit with fewer draws.", stacklevel=3
            )
            return from_groups(groups)
        by_unit = np.repeat(self.pointwise_log_likelihood(), self.records.count.astype(np.intp), axis=0)
        groups["log_likelihood"] = xr.Dataset(
            {"records": (("chain", "draw", "unit"), by_unit.T.reshape(*self.draws_shape, -1))},
            coords={"chain": self.draws.chain, "draw": self.draws.draw, "unit": np.arange(len(by_unit))},
        )
        return from_groups(groups)

    def pymc_model(self) -> PyMCModel:
        """Return a fresh PyMC model with the same priors and likelihood, to extend or to sample another way."""
        if self.build_pymc_model is None:
            raise InputError("This posterior holds draws only. Fit it again from its records to get the model.")
        return self.build_pymc_model()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NetCDF file at ``path``, which ``load_posterior`` and ArviZ open."""
        write_fields(path, vars(self), self.arviz_groups())

    # Figures and words

    @property
    def _quantities(self) -> dict[str, Array]:
        """The draws of the parameters that have a meaningful median, which an index of models has not."""
        return {name: values for name, values in self.arrays.items() if not is_model_index(name)}

    def _parameter_rows(self) -> dict[str, Json]:
        rows = {}
        for name, values in self._quantities.items():
            if values.ndim == 3:
                _, labels = self.design.labels(name)
                for index, label in enumerate(labels):
                    rows[f"{name}[{label}]"] = self._parameter_row(name, values[..., index])
            else:
                rows[name] = self._parameter_row(name, values)
        return rows

    def _parameter_row(self, name: str, values: Array) -> Json:
        low, median, high = credible_interval(values)
        # The Monte Carlo error of the median is found by the method of batches.
        medians = [np.median(batch) for batch in np.array_split(values.ravel(), min(BATCHES, values.size))]
        return {
            "median": median,
            "low": low,
            "high": high,
            "mle": self.mle.get(name),
            "monte_carlo_error": float(np.std(medians) / max(len(medians) - 1, 1) ** 0.5),
            "prior": self.priors.get(name),
            "prior_origin": self.prior_origins.get(name),
        }

    def summary(self) -> pd.DataFrame:
        """Return the median and the 5% and 95% quantiles of each parameter, beside its maximum-likelihood estimate."""
        table = pd.DataFrame.from_dict(self._parameter_rows(), orient="index").rename_axis("parameter")
        return table[["median", "low", "high", "mle", "prior"]]

    @property
    def _describes(self) -> str:
        if self.family is None:
            return "rates"
        return "a repair process" if self.is_repair_process else "lives"

    def json_fields(self) -> Json:
        figures: Json = {"family": self.family, "time_unit": self.time_unit, "parameters": self._parameter_rows()}
        if self.weights:
            figures["weights"] = self.weights
        if self._usual_figures:
            figures["life"] = self._usual_figures
        return figures | {
            "describes": self._describes,
            "evidence": self.evidence,
            "diagnostics": self.diagnostics,
            "sources": [source.json_fields() for source in self.sources],
        }

    def headline(self) -> str:
        medians = [f"{name} {np.median(values):.4g}" for name, values in self._quantities.items() if values.ndim == 2]
        return f"{self.family or 'rates'}, {', '.join(medians[:3])}, {math.prod(self.draws_shape)} draws"

    @property
    def _is_known(self) -> bool:
        """Whether every parameter was given as a number, and there are no records."""
        return bool(self.priors) and len(words.known_values(self.priors)) == len(self.priors) and not self.evidence

    def _opening_sentence(self) -> str:
        subject = words.subject_in_words(self.family, self.is_repair_process)
        if self._is_known:
            return f"{subject}, taken as known: {', '.join(words.known_values(self.priors).values())}."
        evidence = words.evidence_in_words(self.evidence, self.time_unit)
        return f"{subject} from {evidence or words.source_without_records(self.diagnostics, self.priors)}."

    def sentences(self) -> list[str]:
        opening = [self._opening_sentence(), *self._life_sentences()]
        if self._is_known:
            return opening
        return [
            *opening,
            *words.composition_sentences(self.family, self.weights, self.evidence),
            *words.prior_sentences(self.priors),
            *how_read(self.sources),
            *words.method_sentences(self.diagnostics),
        ]

    def brief_sentences(self) -> list[str]:
        return [self._opening_sentence(), *self._life_sentences()[:1], *what_was_assumed(self.sources)]


def lacks_evidence(posterior: Posterior | None) -> bool:
    """Return whether there are records with no failure, and nothing else says how long a unit lives."""
    if posterior is None or posterior.evidence.get("failures") != 0:
        return False
    given = [name for name, origin in posterior.prior_origins.items() if origin == "given"]
    is_pooled = "hazard_spread" in posterior.prior_origins  # the other groups then say how long it lives
    return not (is_pooled or "failure_rate" in given or states_the_life(given))
