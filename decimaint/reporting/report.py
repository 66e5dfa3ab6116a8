"""Any result is written here as one self-contained HTML page.

A result's *parts* are the results that it shows: itself, its decisions, and the posteriors that they rest on. Each gets
one *section* of the page, except a plant's plan and a schedule, which have layouts of their own.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain

from decimaint.analyses.families import FamilyComparison
from decimaint.analyses.table import TableResult
from decimaint.condition.decision import ConditionDecision, units_to_show
from decimaint.core.errors import InputError
from decimaint.core.files import atomic_path
from decimaint.core.layout import case_in_words, display_table, readable
from decimaint.core.progress import progress
from decimaint.core.result import Json, Result
from decimaint.decisions.decision import Decision
from decimaint.elicitation.fractiles import FractilePrior
from decimaint.fleet.result import FleetPlan
from decimaint.fleet.schedule.result import Schedule
from decimaint.inference.models.wear.posterior import Degradation, with_days
from decimaint.inference.posterior.of_units import PosteriorOfUnits, answer_sentences, basis_sentences
from decimaint.inference.posterior.posterior import Posterior
from decimaint.records.table.options import Provenance, as_of_date
from decimaint.reporting.inputs import decision_inputs
from decimaint.reporting.page import image, render
from decimaint.reporting.pictures import pictures_of, pictures_of_units
from decimaint.reporting.plant import plant_section
from decimaint.reporting.schedule import schedule_section

_MOST_UNITS = 500
_TITLES = {
    "machines": "Failures to come",
    "wear": "Remaining life",
    "evppi": "What is worth learning",
    "evsi": "The value of a study",
    "machine_backtest": "Tested on the machines' own history",
    "Comparison": "Policies compared",
    "FamilyComparison": "Families compared",
    "FractilePrior": "Expert's prior",
}


def _names(result: Result) -> dict[int, str]:
    """Return, by its ``id``, the name of each part whose title alone would not tell it from the others."""
    names: dict[int, str] = {}
    for attribute in ("decisions", "priors"):
        named = getattr(result, attribute, None)
        if isinstance(named, dict):
            names |= {id(part): name for name, part in named.items()}
    if isinstance(result, FamilyComparison):
        names |= {id(posterior): family for family, posterior in result.posteriors.items()}
    return names


def _title(part: Result, name: str | None) -> str:
    class_name = "Posterior" if isinstance(part, Posterior) else type(part).__name__
    kind = str(getattr(part, "kind", class_name))
    problem = getattr(part, "problem", None)
    title = (getattr(problem, "title", None) or _TITLES.get(kind, kind.replace("_", " "))).capitalize()
    if name:
        title += f" ({name})"
    if case := case_in_words(part):
        title += f" for {case}"
    return title


def _section(part: Result, title: str) -> Json:
    return {
        "title": title,
        "is_basis": isinstance(part, Posterior | FractilePrior),
        "sentences": part.sentences(),
        "table": display_table(part),
        "inputs": decision_inputs(part) if isinstance(part, Decision) else [],
        "pictures": [(caption, image(draw, part)) for caption, draw in pictures_of(part)],
    }


def _sections(part: Result, title: str, decisions: list[Decision]) -> list[Json]:
    """Return a part's section. A posterior of units has two: what is to come is an answer, and its fit the basis."""
    section = _section(part, title)
    if isinstance(part, ConditionDecision):
        return [section | {"table": readable(units_to_show(part, _MOST_UNITS))}]
    if not isinstance(part, PosteriorOfUnits):
        return [section]
    # A decision on wear draws the same units, with its advice.
    is_drawn = any(isinstance(decision, ConditionDecision) and decision.posterior is part for decision in decisions)
    pictures = [] if is_drawn else pictures_of_units(part)
    answer = section | {
        "title": _TITLES[str(part.needed_as)] + title.removeprefix("Posterior"),
        "is_basis": False,
        "sentences": answer_sentences(part),
        "pictures": [(caption, image(draw, part)) for caption, draw in pictures],
    }
    if isinstance(part, Degradation):
        answer["table"] = readable(with_days(part.remaining_life().head(_MOST_UNITS)))
    return [answer, section | {"sentences": basis_sentences(part), "table": readable(part.summary())}]


def _numbered(titles: list[str]) -> Iterator[str]:
    """Yield the titles, with numbers on any that repeat. A reader must match a section's advice, detail and inputs."""
    seen: Counter[str] = Counter()
    for title in titles:
        seen[title] += 1
        yield f"{title} {seen[title]}" if titles.count(title) > 1 else title


def _parts(result: Result) -> list[Result]:
    if hasattr(result, "parts"):
        return result.parts()
    if isinstance(result, Schedule):
        return [result, *filter(None, [result.plan])]
    decisions = [result.decision] if isinstance(result, TableResult) else getattr(result, "decisions", {}).values()
    parts = [result, *decisions]
    lifetimes = []
    for part in parts:
        if isinstance(part, Decision):
            lifetimes += [part.draws.posterior, *part.problem.lifetimes().values()]
    posteriors = [lifetime for lifetime in lifetimes if isinstance(lifetime, Posterior)]
    return list(dict.fromkeys(parts + posteriors))


def _sources(parts: list[Result], decisions: list[Decision]) -> list[Provenance]:
    """Return how each table behind the result was read."""
    sources: list[Provenance] = []
    for part in parts:
        sources += getattr(part, "sources", ())
    for decision in decisions:
        sources += decision.problem.sources()
    return sources


@progress("Writing the report")
def write_report(result: Result, path: str | os.PathLike[str], *, title: str | None = None) -> None:
    """Write a study, a decision or any other result as one HTML page that needs no network.

    Parameters
    ----------
    result : Result
        What to report, such as the result of ``run_study``, ``decide`` or ``plan_fleet``.
    path : str or path
        The file to write. It may not have the name of an input.
    title : str, optional
        The heading, by default the study's own or a general one.

    Examples
    --------
    >>> import decimaint as dm
    >>> import pathlib, tempfile
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     dm.write_report(decision, path, title="Pump seals")
    ...     "Pump seals" in path.read_text(encoding="utf-8")
    True
    """
    if not isinstance(result, Result):
        raise InputError(f"The first argument is {result!r:.60}. Give a result, such as that of run_study or decide.")
    parts = _parts(result)
    decisions = [part for part in parts if isinstance(part, Decision)]
    sources = _sources(parts, decisions)
    hashes = {source.name: source.sha256 for source in sources if source.sha256} | getattr(result, "files", {})
    if os.path.basename(path) in hashes:
        raise InputError(f"The report would replace the input {os.path.basename(path)!r}. Choose another name.")
    plan = next((part for part in parts if isinstance(part, FleetPlan)), None)
    seeds = {decision.request.seed for decision in decisions}
    seeds |= {part.diagnostics.get("seed", 0) for part in parts if isinstance(part, Posterior)}
    if plan:
        parts = [part for part in parts if part is not plan]
        seeds.add(plan.seed)
    schedule = next((part for part in parts if isinstance(part, Schedule)), None)
    if schedule:
        parts = [part for part in parts if part is not schedule]
        seeds.add(schedule.seed)
    names = _names(result)
    titles = _numbered([_title(part, names.get(id(part))) for part in parts])
    general_title = "Maintenance plan" if plan else "Maintenance decision"
    if schedule:
        general_title = "Maintenance schedule"
    calls = (f"{decision.problem!r}\n    on {decision.request.knowledge!r}" for decision in decisions)
    plant = plant_section(plan) if plan else None
    page = render(
        title=title or getattr(result, "title", None) or general_title,
        sections=list(chain.from_iterable(map(partial(_sections, decisions=decisions), parts, titles))),
        as_of=as_of_date(sources),
        plant=plant,
        schedule=schedule_section(schedule) if schedule else None,
        warnings=result.warnings,
        hashes=hashes,
        inputs=getattr(result, "text", "") or "\n".join(calls),
        seeds=sorted(seeds),
    )
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
