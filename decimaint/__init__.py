"""Bayesian maintenance decisions: prior + records → Posterior, and Posterior × Problem → Decision."""

from decimaint.analyses.comparison import compare_policies
from decimaint.analyses.families import compare_families
from decimaint.analyses.forecast import forecast
from decimaint.analyses.information import evppi, evsi
from decimaint.analyses.sensitivity import sensitivity, sweep
from decimaint.core import layout  # noqa: F401
from decimaint.core.errors import InputError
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
from decimaint.distributions.calendar import Calendar
from decimaint.distributions.renewal import renewal_function
from decimaint.elicitation.experts import between, pool_experts
from decimaint.elicitation.fractiles import fit_fractiles
from decimaint.elicitation.utility import Attribute, Utility
from decimaint.fleet.backtest import backtest
from decimaint.fleet.plan import plan_fleet
from decimaint.inference.external import from_inference_data
from decimaint.inference.learned import LearnedPrior, load_prior
from decimaint.inference.lifetimes import fit_lifetimes, fit_recurrent
from decimaint.inference.posterior import Posterior
from decimaint.inference.rates import fit_rates
from decimaint.inference.storage import load_posterior
from decimaint.placement.problem import Placement
from decimaint.policies.age import AgeReplacement
from decimaint.policies.block import BlockReplacement
from decimaint.policies.minimal_repair import MinimalRepair
from decimaint.policies.opportunistic import OpportunisticReplacement
from decimaint.policies.solvers.genetic import GeneticSearch
from decimaint.policies.unpunctual import UnpunctualReplacement
from decimaint.records.order_reading import read_work_orders
from decimaint.records.work_orders import WorkOrders
from decimaint.reporting.plots.analyses import plot_decision, plot_evsi, plot_forecast, plot_tornado
from decimaint.reporting.plots.fits import plot_posterior, plot_prior, plot_probability, plot_survival
from decimaint.reporting.plots.policies import plot_cost_surface, plot_optima, plot_pareto, plot_search
from decimaint.reporting.plots.repairs import plot_best_action, plot_interruptions
from decimaint.reporting.report import write_report
from decimaint.standby.repair_call import Action, RepairCall
from decimaint.standby.repair_delay import RepairDelay
from decimaint.study.runner import run_study

__all__ = [
    "Action",
    "AgeReplacement",
    "Attribute",
    "BlockReplacement",
    "Calendar",
    "Decision",
    "Distribution",
    "Exponential",
    "Frechet",
    "Gamma",
    "GeneticSearch",
    "Gompertz",
    "InputError",
    "LearnedPrior",
    "LogLogistic",
    "LogNormal",
    "MinimalRepair",
    "Normal",
    "OpportunisticReplacement",
    "Placement",
    "Posterior",
    "RepairCall",
    "RepairDelay",
    "Uniform",
    "UnpunctualReplacement",
    "Utility",
    "Weibull",
    "WorkOrders",
    "backtest",
    "between",
    "compare_families",
    "compare_policies",
    "decide",
    "evppi",
    "evsi",
    "fit_fractiles",
    "fit_lifetimes",
    "fit_rates",
    "fit_recurrent",
    "forecast",
    "from_inference_data",
    "load_posterior",
    "load_prior",
    "plan_fleet",
    "plot_best_action",
    "plot_cost_surface",
    "plot_decision",
    "plot_evsi",
    "plot_forecast",
    "plot_interruptions",
    "plot_optima",
    "plot_pareto",
    "plot_posterior",
    "plot_prior",
    "plot_probability",
    "plot_search",
    "plot_survival",
    "plot_tornado",
    "pool_experts",
    "read_work_orders",
    "renewal_function",
    "run_study",
    "sensitivity",
    "sweep",
    "write_report",
]
