# Every name that the package exports. Each is imported when it is first used.

from . import testing
from .analyses.comparison import Comparison, compare_policies
from .analyses.families import FamilyComparison, compare_families
from .analyses.forecast import Forecast, forecast
from .analyses.information import ParameterValues, StudyValues, evppi, evsi
from .analyses.sensitivity import Sensitivity, sensitivity, sweep
from .condition.decision import ConditionDecision
from .condition.problem import ConditionReplacement
from .core.arrays import Values
from .core.errors import InputError
from .decisions.criteria import Criterion
from .decisions.decide import decide
from .decisions.decision import Decision
from .decisions.draws import Draws
from .decisions.fields import quantity
from .decisions.problem import Choice, Loss, Problem
from .distributions import (
    Distribution,
    Exponential,
    Frechet,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Normal,
    Uncertain,
    Uniform,
    Weibull,
    Weibull3,
)
from .distributions.calendar import Calendar
from .distributions.renewal import renewal_function
from .elicitation.attribute import Attribute
from .elicitation.experts import between, pool_experts
from .elicitation.fractiles import FractilePrior, fit_fractiles
from .elicitation.utility import Utility
from .fleet.backtest.result import Backtest
from .fleet.backtest.running import backtest
from .fleet.plan import plan_fleet
from .fleet.result import FleetPlan
from .fleet.schedule.result import Schedule
from .fleet.schedule.scheduling import schedule
from .grouping.decision import GroupingDecision
from .grouping.job import Job
from .grouping.problem import Grouping
from .inference.models.competing import competing
from .inference.models.lifetimes import fit_lifetimes
from .inference.models.machines.fit import fit_machines
from .inference.models.machines.posterior import Machines
from .inference.models.rates import fit_rates
from .inference.models.recurrent import fit_recurrent
from .inference.models.wear.fit import fit_degradation
from .inference.models.wear.posterior import Degradation
from .inference.posterior.external import from_inference_data
from .inference.posterior.posterior import Posterior
from .inference.posterior.storage import load_posterior
from .inference.priors.learned_prior import LearnedPrior
from .inference.priors.storage import load_prior
from .machines.backtest import MachineBacktest, backtest_machines
from .machines.decision import RepairOrReplaceDecision
from .machines.problem import RepairOrReplace
from .placement.decision import PlacementDecision
from .placement.problem import Placement
from .policies.age import AgeReplacement
from .policies.block import BlockReplacement
from .policies.inspection.decision import InspectionDecision
from .policies.inspection.policy import Inspection
from .policies.minimal_repair import MinimalRepair
from .policies.opportunistic.decision import OpportunisticDecision
from .policies.opportunistic.policy import OpportunisticReplacement
from .policies.proof_test.decision import ProofTestDecision
from .policies.proof_test.policy import ProofTest
from .policies.unpunctual import UnpunctualDecision, UnpunctualReplacement
from .records.orders.reading import read_work_orders
from .records.orders.result import WorkOrders
from .renewal.cycles import Cycle, CycleCriterion, CycleOf, LongRun, Target
from .renewal.decision import IntervalDecision
from .renewal.events import Event
from .renewal.policy import IntervalPolicy
from .renewal.solvers.genetic import GeneticSearch
from .reporting.plots.analyses import plot_decision, plot_evsi, plot_forecast, plot_tornado
from .reporting.plots.fits import plot_posterior, plot_prior, plot_probability, plot_survival
from .reporting.plots.machines import plot_ageing, plot_machines
from .reporting.plots.plants import plot_learned_prior, plot_plan
from .reporting.plots.policies import plot_cost_surface, plot_optima, plot_pareto, plot_search
from .reporting.plots.repairs import plot_best_action, plot_interruptions
from .reporting.plots.schedules import plot_schedule
from .reporting.plots.spares import plot_stock
from .reporting.plots.wear import plot_wear
from .reporting.report import write_report
from .spares.decision import SparesDecision
from .spares.problem import Spares
from .standby.action import Action
from .standby.decision import RepairCallDecision
from .standby.redundancy import Redundancy
from .standby.redundancy_decision import RedundancyDecision
from .standby.repair_call import RepairCall
from .standby.repair_delay import RepairDelay, RepairDelayDecision
from .study.result import StudyResult
from .study.runner import run_study
from .study.shipped import example_file

__version__: str
__all__ = [
    "Action",
    "AgeReplacement",
    "Attribute",
    "Backtest",
    "BlockReplacement",
    "Calendar",
    "Choice",
    "Comparison",
    "ConditionDecision",
    "ConditionReplacement",
    "Criterion",
    "Cycle",
    "CycleCriterion",
    "CycleOf",
    "Decision",
    "Degradation",
    "Distribution",
    "Draws",
    "Event",
    "Exponential",
    "FamilyComparison",
    "FleetPlan",
    "Forecast",
    "FractilePrior",
    "Frechet",
    "Gamma",
    "GeneticSearch",
    "Gompertz",
    "Grouping",
    "GroupingDecision",
    "InputError",
    "Inspection",
    "InspectionDecision",
    "IntervalDecision",
    "IntervalPolicy",
    "Job",
    "LearnedPrior",
    "LogLogistic",
    "LogNormal",
    "LongRun",
    "Loss",
    "MachineBacktest",
    "Machines",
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
    "Redundancy",
    "RedundancyDecision",
    "RepairCall",
    "RepairCallDecision",
    "RepairDelay",
    "RepairDelayDecision",
    "RepairOrReplace",
    "RepairOrReplaceDecision",
    "Schedule",
    "Sensitivity",
    "Spares",
    "SparesDecision",
    "StudyResult",
    "StudyValues",
    "Target",
    "Uncertain",
    "Uniform",
    "UnpunctualDecision",
    "UnpunctualReplacement",
    "Utility",
    "Values",
    "Weibull",
    "Weibull3",
    "WorkOrders",
    "backtest",
    "backtest_machines",
    "between",
    "compare_families",
    "compare_policies",
    "competing",
    "decide",
    "evppi",
    "evsi",
    "example_file",
    "fit_degradation",
    "fit_fractiles",
    "fit_lifetimes",
    "fit_machines",
    "fit_rates",
    "fit_recurrent",
    "forecast",
    "from_inference_data",
    "load_posterior",
    "load_prior",
    "plan_fleet",
    "plot_ageing",
    "plot_best_action",
    "plot_cost_surface",
    "plot_decision",
    "plot_evsi",
    "plot_forecast",
    "plot_interruptions",
    "plot_learned_prior",
    "plot_machines",
    "plot_optima",
    "plot_pareto",
    "plot_plan",
    "plot_posterior",
    "plot_prior",
    "plot_probability",
    "plot_schedule",
    "plot_search",
    "plot_stock",
    "plot_survival",
    "plot_tornado",
    "plot_wear",
    "pool_experts",
    "quantity",
    "read_work_orders",
    "renewal_function",
    "run_study",
    "schedule",
    "sensitivity",
    "sweep",
    "testing",
    "write_report",
]
