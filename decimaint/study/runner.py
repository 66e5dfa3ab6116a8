"""Runs a study file."""

import dataclasses
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decimaint.decisions.comparison import Comparison, policy_names
from decimaint.decisions.decide import decide
from decimaint.decisions.decision import Decision
from decimaint.decisions.interval_decision import IntervalDecision
from decimaint.distributions import as_distribution
from decimaint.elicitation.fractiles import FractilePrior, fit_fractiles
from decimaint.errors import InputError, build, check_known
from decimaint.inference.lifetimes import fit_lifetimes
from decimaint.inference.posterior import Posterior
from decimaint.inference.rates import fit_rates
from decimaint.problems.age import AgeReplacement
from decimaint.problems.block import BlockReplacement
from decimaint.problems.minimal_repair import MinimalRepair
from decimaint.problems.opportunistic import OpportunisticReplacement
from decimaint.problems.placement import Placement
from decimaint.problems.repair_call import RepairCall
from decimaint.problems.unpunctual import UnpunctualReplacement
from decimaint.records import Reading
from decimaint.study.result import StudyResult

if TYPE_CHECKING:
    from decimaint.study.schema import Lifetime, Rates, Study

PROBLEMS: dict[str, Any] = {
    each.kind: each
    for each in (
        RepairCall,
        AgeReplacement,
        BlockReplacement,
        MinimalRepair,
        OpportunisticReplacement,
        UnpunctualReplacement,
        Placement,
    )
}
_DECIDE_KEYS = ("current", "solver")


def run_study(path: str | os.PathLike[str]) -> StudyResult:
    """Fit and decide as a TOML study file says. Paths in it are relative to the file."""
    from decimaint.study.schema import load_study  # pydantic is slow to import

    with _within(Path(path).name):
        study, warnings = load_study(path)
        return _Run(study, Path(path).parent, warnings).result()


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _unused(name: str, taken: dict[str, Any]) -> str:
    return name if name not in taken else f"{name} ({len(taken) + 1})"


def _comparisons(decisions: list[Decision]) -> list[Comparison]:
    comparable: dict[float, dict[str, IntervalDecision]] = {}
    for name, decision in zip(policy_names(decisions), decisions, strict=True):
        if isinstance(decision, IntervalDecision):
            comparable.setdefault(decision.problem._discount_rate, {})[name] = decision
    return [Comparison(named) for named in comparable.values() if len(named) > 1]


@dataclasses.dataclass
class _Run:
    study: "Study"
    folder: Path
    warnings: list[str]
    priors: dict[str, FractilePrior] = dataclasses.field(default_factory=dict)
    posteriors: dict[str, Posterior] = dataclasses.field(default_factory=dict)

    def result(self) -> StudyResult:
        study = self.study
        problems = []
        for number, table in enumerate(study.decision, 1):  # a typing slip is reported before any slow fit
            with _within(f"decision {number}"):
                problems.append(self._problem(table))
        if study.lifetime:
            with _within("[lifetime]"):
                self.posteriors["lifetime"] = self._lifetime(study.lifetime)
        if study.rates:
            with _within("[rates]"):
                self.posteriors["rates"] = self._rates(study.rates)
        decisions = []
        for number, (problem, table) in enumerate(zip(problems, study.decision, strict=True), 1):
            with _within(f"decision {number}"):
                decisions.append(self._decide(problem, table))
        return StudyResult(
            title=study.title,
            time_unit=study.time_unit,
            seed=study.seed,
            decisions=decisions,
            comparisons=_comparisons(decisions),
            posteriors=self.posteriors,
            priors=self.priors,
            warnings=self.warnings,
        )

    def _path(self, given: Any) -> Any:
        """Tables written in the file itself pass through. A study saved on Windows may use backslashes."""
        return self.folder / given.replace("\\", "/") if isinstance(given, str) else given

    def _resolved(self, given: Any, name: str) -> Any:
        """With every table that describes a distribution made into one."""
        if isinstance(given, list):
            return [self._resolved(each, f"{name}.{number}") for number, each in enumerate(given, 1)]
        if not isinstance(given, dict):
            return given
        if name.endswith(".lifetime") and "bounds" not in given:
            from decimaint.study.schema import Lifetime, validated

            with _within(name):
                posterior = self._lifetime(validated(Lifetime, given))
            return self.posteriors.setdefault(_unused(name, self.posteriors), posterior)
        if "fractiles" in given:
            return self._fitted(dict(given), name)
        if "family" in given:
            return as_distribution(given, name)
        return {key: self._resolved(value, f"{name}.{key}") for key, value in given.items()}

    def _fitted(self, table: dict[str, Any], name: str) -> Any:
        for key in table:
            check_known(key, ["family", "fractiles", *Reading.__annotations__], f"key beside fractiles in {name}:")
        with _within(name):
            prior = fit_fractiles(self._path(table.pop("fractiles")), **table)
        return self.priors.setdefault(_unused(name, self.priors), prior)

    def _fit_options(self, table: "Lifetime | Rates") -> dict[str, Any]:
        options = {
            "sampler": table.sampler,
            "draws": table.draws,
            "seed": self.study.seed,
            "time_unit": self.study.time_unit,
        }
        return {**options, **(table.model_extra or {})}

    def _lifetime(self, table: "Lifetime") -> Posterior:
        given = table.model_dump(
            exclude_none=True, exclude={"family", "records", "sampler", "draws", *(table.model_extra or {})}
        )
        priors = {name: self._resolved(prior, name) for name, prior in given.items()}
        return fit_lifetimes(self._path(table.records), table.family, priors=priors, **self._fit_options(table))

    def _rates(self, table: "Rates") -> Posterior:
        return fit_rates(
            self._resolved(table.failure_rate, "failure_rate"),
            self._resolved(table.mttr, "mttr"),
            failures=table.failures,
            exposure=table.exposure,
            repair_times=self._path(table.repair_times),
            **self._fit_options(table),
        )

    def _problem(self, table: dict[str, Any]) -> Any:
        if "kind" not in table:
            raise InputError(f"The decision has no kind. Add one of: {', '.join(PROBLEMS)}.")
        check_known(table["kind"], PROBLEMS, "kind")
        problem = PROBLEMS[table["kind"]]
        names = [each.name for each in dataclasses.fields(problem) if each.init]
        for key in table:
            check_known(key, ["kind", *names, *_DECIDE_KEYS], "key")
        values = {key: self._resolved(table[key], key) for key in names if key in table}
        if "options" in values:
            values["options"] = self._path(values["options"])
        return build(problem, values, problem.kind)

    def _decide(self, problem: Any, table: dict[str, Any]) -> Decision:
        options = {key: table[key] for key in _DECIDE_KEYS if key in table}
        options |= {"seed": self.study.seed, "time_unit": self.study.time_unit}
        if isinstance(problem, Placement):
            return decide(
                problem, self.posteriors.get("lifetime") if problem._rows_without_lifetime else None, **options
            )
        needed = "rates" if isinstance(problem, RepairCall) else "lifetime"
        if needed not in self.posteriors:
            raise InputError(f"A decision of kind {problem.kind!r} needs a [{needed}] table. Add one.")
        return decide(problem, self.posteriors[needed], **options)
