"""Runs a study file."""

import dataclasses
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decimaint.decisions.decide import decide
from decimaint.decisions.decision import Decision
from decimaint.distributions import as_distribution
from decimaint.elicitation.fractiles import FractilePrior, fit_fractiles
from decimaint.errors import InputError, build, check_known
from decimaint.inference.lifetimes import fit_lifetimes
from decimaint.inference.posterior import Posterior
from decimaint.inference.rates import fit_rates
from decimaint.problems.age import AgeReplacement
from decimaint.problems.repair_call import RepairCall
from decimaint.records import Reading
from decimaint.study.result import StudyResult

if TYPE_CHECKING:
    from decimaint.study.schema import Lifetime, Rates, Study

PROBLEMS: dict[str, Any] = {each.kind: each for each in (RepairCall, AgeReplacement)}
_DECIDE_KEYS = ("current",)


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
        self.priors[name if name not in self.priors else f"{name} ({len(self.priors) + 1})"] = prior
        return prior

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
        return build(problem, {key: self._resolved(table[key], key) for key in names if key in table}, problem.kind)

    def _decide(self, problem: Any, table: dict[str, Any]) -> Decision:
        needed = "rates" if isinstance(problem, RepairCall) else "lifetime"
        if needed not in self.posteriors:
            raise InputError(f"A decision of kind {problem.kind!r} needs a [{needed}] table. Add one.")
        options = {key: table[key] for key in _DECIDE_KEYS if key in table}
        return decide(problem, self.posteriors[needed], seed=self.study.seed, **options)
