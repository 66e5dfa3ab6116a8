"""Bayesian maintenance decisions: prior + records → Posterior, and Posterior × Problem → Decision."""

from decimaint.decisions.decide import decide
from decimaint.decisions.decision import Decision
from decimaint.distributions import (
    Distribution,
    Exponential,
    Frechet,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Normal,
    Uniform,
    Weibull,
)
from decimaint.elicitation.fractiles import fit_fractiles
from decimaint.errors import InputError
from decimaint.inference.lifetimes import fit_lifetimes
from decimaint.inference.posterior import Posterior
from decimaint.inference.rates import fit_rates
from decimaint.problems.age import AgeReplacement
from decimaint.problems.repair_call import Action, RepairCall
from decimaint.study.runner import run_study

__all__ = [
    "Action",
    "AgeReplacement",
    "Decision",
    "Distribution",
    "Exponential",
    "Frechet",
    "Gamma",
    "Gompertz",
    "InputError",
    "LogLogistic",
    "LogNormal",
    "Normal",
    "Posterior",
    "RepairCall",
    "Uniform",
    "Weibull",
    "decide",
    "fit_fractiles",
    "fit_lifetimes",
    "fit_rates",
    "run_study",
]
