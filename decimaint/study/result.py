"""Holds everything that a study found, and shows it as text, HTML or JSON."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from itertools import chain

import pandas as pd

from decimaint.analyses.comparison import Comparison
from decimaint.analyses.families import FamilyComparison
from decimaint.analyses.table import TableResult
from decimaint.core.layout import BLOCKS
from decimaint.core.result import FORMAT, Json, Result
from decimaint.core.text import escape_controls
from decimaint.core.words import counted
from decimaint.decisions.decision import Decision
from decimaint.elicitation.fractiles import FractilePrior
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.schedule.result import Schedule
from decimaint.inference.posterior.posterior import Posterior
from decimaint.machines.backtest import MachineBacktest

_MAIN_FITS = ("lifetime", "rates", "machines", "wear")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult(Result):
    """Everything that ``run_study`` found.

    Attributes
    ----------
    title, time_unit, seed
        As the file gives them.
    decisions : list of Decision
        In the file's order.
    plan : FleetPlan or None
        That of the study's [plant].
    schedule : Schedule or None
        That of its [schedule].
    backtest : MachineBacktest or None
        That of its [machines], if it asks for one.
    comparisons : list of Comparison
        One for each set of replacement policies that share a discount rate.
    family_comparisons, analyses : list
        Those that the file asks for.
    posteriors : dict
        Holds "lifetime", "rates", "machines", "wear" and any fitted cells.
    priors : dict
        The priors that were fitted to fractiles.
    files : dict
        The SHA-256 of each file that the study names.
    warnings : list of str
        Those of the study and of all its parts.
    text : str
        The study file or the command, for the report.

    Examples
    --------
    >>> from decimaint import run_study
    >>> import pathlib, tempfile
    >>> text = '''
    ... lifetime = { family = "weibull", shape = 3, scale = 100 }
    ... decision = [{ kind = "age", preventive_cost = 1, failure_cost = 10 }]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.toml")
    ...     _ = path.write_text(text)
    ...     study = run_study(path)
    >>> len(study.decisions)
    1
    """

    title: str | None = None
    time_unit: str | None = None
    seed: int = 0
    decisions: list[Decision]
    plan: FleetPlan | None = None
    schedule: Schedule | None = None
    backtest: MachineBacktest | None = None
    comparisons: list[Comparison] = field(default_factory=list)
    family_comparisons: list[FamilyComparison] = field(default_factory=list)
    analyses: list[TableResult] = field(default_factory=list)
    posteriors: dict[str, Posterior]
    priors: dict[str, FractilePrior] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    text: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", list(dict.fromkeys([*self.warnings, *self._warnings_of_parts()])))

    def _warnings_of_parts(self) -> list[str]:
        return list(chain.from_iterable(part.warnings for part in self.parts()))

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each decision."""
        rows = []
        for decision in self.decisions:
            figures = {decision.criterion.score_name: decision.expected_score, "evpi": decision.evpi}
            rows.append({"kind": decision.kind, **decision.case, "advice": decision.sentences()[0], **figures})
        return pd.DataFrame(rows)

    def parts(self) -> list[Result]:
        """Return every result that the study holds, in the order in which they are shown."""
        plans = [plan for plan in (self.schedule, self.plan) if plan]
        answers = [*plans, *self.decisions, *self.analyses, *self.comparisons, *self.family_comparisons]
        # What is to come for each unit is an answer too, and any backtest follows it.
        outlook = [*self._of_units(), *filter(None, [self.backtest])]
        return list(dict.fromkeys([*answers, *outlook, *self.posteriors.values(), *self.priors.values()]))

    def _of_units(self) -> list[Posterior]:
        return [posterior for posterior in self.posteriors.values() if posterior.needed_as]

    def json_fields(self) -> Json:
        posteriors = {name: posterior.to_dict() for name, posterior in self.posteriors.items()}
        parameters: Json = {}
        for name in _MAIN_FITS:  # their parameters stand at the top
            if name in posteriors:
                parameters |= posteriors[name].pop("parameters")
        optional = {"plan": self.plan, "schedule": self.schedule, "backtest": self.backtest}
        plans = {name: result.to_dict() for name, result in optional.items() if result}
        return {
            "format": FORMAT,
            "title": self.title,
            "time_unit": self.time_unit,
            "seed": self.seed,
            "files": self.files,
            "parameters": parameters,
            "decisions": [decision.to_dict() for decision in self.decisions],
            **plans,
            "comparisons": [comparison.to_dict() for comparison in self.comparisons],
            "family_comparisons": [comparison.to_dict() for comparison in self.family_comparisons],
            "analyses": [self._with_its_decision(analysis) for analysis in self.analyses],
            "posteriors": posteriors,
            "priors": {name: prior.to_dict() for name, prior in self.priors.items()},
        }

    def _with_its_decision(self, analysis: TableResult) -> Json:
        return {"decision": self.decisions.index(analysis.decision), **analysis.to_dict()}

    def headline(self) -> str:
        return f"{self.title or 'untitled'!r}, {counted(len(self.decisions), 'decision')}"

    def rendered(self, style: str) -> str:
        """Return the title and every part, as text or HTML according to ``style``."""
        blocks = []
        shown = set[str]()
        if self.title:
            heading = f"<h3>{html.escape(self.title)}</h3>" if style == "html" else escape_controls(self.title)
            blocks.append(heading)
        of_parts = set(self._warnings_of_parts())
        general = [warning for warning in self.warnings if warning not in of_parts]
        for part in self.parts():
            # Each warning stands once, under the first answer it bears on.
            fresh = [warning for warning in (*part.warnings, *general) if warning not in shown]
            blocks.append(self._label_of(part, style) + BLOCKS[style](part, fresh))
            shown.update(fresh)
        is_one_answer = len(self.decisions) < 2 and not self.schedule and not self._of_units()
        gap = "\n" if style == "brief" and is_one_answer else "\n\n"
        return gap.join(filter(None, blocks))

    def _label_of(self, part: Result, style: str) -> str:
        """Return the words that say whose lifetime this is, if it was given inside a decision."""
        for name, posterior in self.posteriors.items():
            if posterior is part and name not in _MAIN_FITS:
                label = f"For {name.removeprefix('jobs.').removesuffix('.lifetime')}:"
                return f"<p>{html.escape(label)}</p>" if style == "html" else f"{escape_controls(label)} "
        return ""

    def sentences(self) -> list[str]:
        return [part.sentences()[0] for part in self.parts()]
