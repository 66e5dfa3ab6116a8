"""Every name that the package exports."""

from decimaint import testing
from decimaint.analyses.comparison import Comparison, compare_policies
from decimaint.analyses.families import FamilyComparison, compare_families
from decimaint.analyses.forecast import Forecast, forecast
from decimaint.analyses.information import ParameterValues, StudyValues, evppi, evsi
from decimaint.analyses.sensitivity import Sensitivity, sensitivity, sweep
from decimaint.core.errors import InputError
from decimaint.decisions.criteria import Criterion
from decimaint.decisions.decide import decide
from decimaint.decisions.decision import Decision
from decimaint.decisions.draws import Draws
from decimaint.decisions.fields import quantity
from decimaint.decisions.problem import Problem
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
from decimaint.distributions.families import Weibull3
from decimaint.distributions.renewal import renewal_function
from decimaint.elicitation.experts import between, pool_experts
from decimaint.elicitation.fractiles import FractilePrior, fit_fractiles
from decimaint.elicitation.utility import Attribute, Utility
from decimaint.fleet.backtest import Backtest, backtest
from decimaint.fleet.plan import plan_fleet
from decimaint.fleet.result import FleetPlan
from decimaint.inference.composite_fits import competing
from decimaint.inference.external import from_inference_data
from decimaint.inference.learned import LearnedPrior, load_prior
from decimaint.inference.lifetimes import fit_lifetimes, fit_recurrent
from decimaint.inference.posterior import Posterior
from decimaint.inference.rates import fit_rates
from decimaint.inference.storage import load_posterior
from decimaint.placement.decision import PlacementDecision
from decimaint.placement.problem import Placement
from decimaint.policies.age import AgeReplacement
from decimaint.policies.block import BlockReplacement
from decimaint.policies.cycles import Cycle, CycleCriterion
from decimaint.policies.decision import IntervalDecision
from decimaint.policies.inspection import Inspection, InspectionDecision
from decimaint.policies.minimal_repair import MinimalRepair
from decimaint.policies.opportunistic import OpportunisticDecision, OpportunisticReplacement
from decimaint.policies.policy import IntervalPolicy
from decimaint.policies.proof_test import ProofTest, ProofTestDecision
from decimaint.policies.solvers.genetic import GeneticSearch
from decimaint.policies.unpunctual import UnpunctualDecision, UnpunctualReplacement
from decimaint.records.order_reading import read_work_orders
from decimaint.records.work_orders import WorkOrders
from decimaint.reporting.plots.analyses import plot_decision, plot_evsi, plot_forecast, plot_tornado
from decimaint.reporting.plots.fits import plot_posterior, plot_prior, plot_probability, plot_survival
from decimaint.reporting.plots.policies import plot_cost_surface, plot_optima, plot_pareto, plot_search
from decimaint.reporting.plots.repairs import plot_best_action, plot_interruptions
from decimaint.reporting.plots.spares import plot_stock
from decimaint.reporting.report import write_report
from decimaint.spares.decision import SparesDecision
from decimaint.spares.problem import Spares
from decimaint.standby.action import Action
from decimaint.standby.decision import RepairCallDecision
from decimaint.standby.repair_call import RepairCall
from decimaint.standby.repair_delay import RepairDelay, RepairDelayDecision
from decimaint.study.result import StudyResult
from decimaint.study.runner import run_study

__all__ = [
    "Action",
    "AgeReplacement",
    "Attribute",
    "Backtest",
    "BlockReplacement",
    "Calendar",
    "Comparison",
    "Criterion",
    "Cycle",
    "CycleCriterion",
    "Decision",
    "Distribution",
    "Draws",
    "Exponential",
    "FamilyComparison",
    "FleetPlan",
    "Forecast",
    "FractilePrior",
    "Frechet",
    "Gamma",
    "GeneticSearch",
    "Gompertz",
    "InputError",
    "Inspection",
    "InspectionDecision",
    "IntervalDecision",
    "IntervalPolicy",
    "LearnedPrior",
    "LogLogistic",
    "LogNormal",
    "MinimalRepair",
    "Normal",
    "OpportunisticDecision",
    "OpportunisticReplacement",
    "ParameterValues",
    "Placement",
    "PlacementDecision",
    "Posterior",
    "Problem",
    "ProofTest",
    "ProofTestDecision",
    "RepairCall",
    "RepairCallDecision",
    "RepairDelay",
    "RepairDelayDecision",
    "Sensitivity",
    "Spares",
    "SparesDecision",
    "StudyResult",
    "StudyValues",
    "Uniform",
    "UnpunctualDecision",
    "UnpunctualReplacement",
    "Utility",
    "Weibull",
    "Weibull3",
    "WorkOrders",
    "backtest",
    "between",
    "compare_families",
    "compare_policies",
    "competing",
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
    "plot_stock",
    "plot_survival",
    "plot_tornado",
    "pool_experts",
    "quantity",
    "read_work_orders",
    "renewal_function",
    "run_study",
    "sensitivity",
    "sweep",
    "testing",
    "write_report",
]
