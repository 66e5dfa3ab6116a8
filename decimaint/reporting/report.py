"""One self-contained HTML page for any result."""

import base64
import io
import os
import platform
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata, resources
from typing import Any

import numpy as np

from decimaint.core.errors import InputError
from decimaint.core.files import atomic_path
from decimaint.core.layout import case_heading, display_table
from decimaint.core.progress import progress
from decimaint.core.result import Result, sentences
from decimaint.core.text import inert
from decimaint.decisions.decision import Decision, TableResult
from decimaint.elicitation.fractiles import FractilePrior
from decimaint.inference.posterior import Posterior
from decimaint.policies.decision import IntervalDecision
from decimaint.reporting.plots import analyses, fits, policies, repairs
from decimaint.reporting.plots.canvas import SIZE

Picture = tuple[str, Callable[..., Any]]
_LIBRARIES = ("decimaint", "numpy", "scipy", "pandas", "xarray", "pymc", "nutpie", "arviz", "matplotlib")
_ANALYSES: dict[str, Picture] = {
    "evsi": ("What a study is worth", analyses.plot_evsi),
    "sensitivity": ("Which inputs matter", analyses.plot_tornado),
    "forecast": ("Spend in each period", analyses.plot_forecast),
}
_TITLES = {
    "age": "Age replacement",
    "evppi": "What is worth learning",
    "evsi": "The value of a study",
    "FleetPlan": "Fleet plan",
    "Comparison": "Policies compared",
    "FamilyComparison": "Families compared",
    "FractilePrior": "Expert's prior",
}


def _pictures(part: Any) -> Iterator[Picture]:
    if isinstance(part, Decision):
        yield "The advice among its alternatives", analyses.plot_decision
    if isinstance(part, IntervalDecision):
        if part._states.size > 1:
            yield "Where the best interval lies", policies.plot_optima
        if part.kind == "opportunistic":
            yield "The cost of other pairs of ages", policies.plot_cost_surface
        if part.search:
            yield "The genetic search", policies.plot_search
    elif isinstance(part, Decision) and part.kind == "repair_call":
        yield "How long production stops", repairs.plot_interruptions
        if part.problem.repair_time is None:
            yield "The best action for other rates", repairs.plot_best_action
    elif isinstance(part, TableResult) and part._kind in _ANALYSES:
        yield _ANALYSES[part._kind]
    elif isinstance(part, FractilePrior):
        yield "The fit to the expert's points", fits.plot_prior
    elif isinstance(part, Posterior):
        if part.family and not part.groups and not part._design.covariates:
            yield "Survival", fits.plot_survival
            if part._records and part._records.failures:
                yield "Probability plot", fits.plot_probability
        for name, draws in part._values.items():
            if draws.ndim == 2 and np.ptp(draws) and draws.min() > 0:
                yield f"What is known of {name}", partial(fits.plot_posterior, parameter=name)


def _image(draw: Callable[..., Any], part: Any) -> str:
    """As SVG with its text left to the browser's fonts, which cover other scripts. Inside an img it can run nothing."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "decimaint", "font.size": 11}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure, image = Figure(SIZE, layout="constrained"), io.BytesIO()
        draw(part, ax=figure.add_subplot())
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None, "Type": None, "Format": None})
    return base64.b64encode(image.getvalue()).decode()


def _section(part: Any) -> dict[str, Any]:
    kind = str(getattr(part, "kind", None) or getattr(part, "_kind", type(part).__name__))
    title = getattr(getattr(part, "problem", None), "_title", None) or _TITLES.get(kind, kind.replace("_", " "))
    return {
        "title": " ".join([title.capitalize(), *(line[0].lower() + line[1:-1] for line in case_heading(part))]),
        "is_basis": isinstance(part, Posterior | FractilePrior),
        "sentences": sentences(part),
        "table": display_table(part),
        "pictures": [(caption, _image(draw, part)) for caption, draw in _pictures(part)],
    }


def _parts(result: Any) -> list[Any]:
    if hasattr(result, "_parts"):
        return result._parts()
    decisions = (
        [result.decision] if isinstance(result, TableResult) else list(getattr(result, "decisions", {}).values())
    )
    parts = [result, *decisions]
    sources = (
        source
        for each in parts
        if isinstance(each, Decision)
        for source in (each._states.posterior, *each.problem._lifetimes().values())
    )
    return list(dict.fromkeys([*parts, *(each for each in sources if isinstance(each, Posterior))]))


@progress("Writing the report")
def write_report(result: Result, path: str | os.PathLike[str], *, title: str | None = None) -> None:
    """Write a study, a decision or any other result as one HTML page that needs no network."""
    import jinja2

    if not isinstance(result, Result):
        raise InputError(f"The first argument is {result!r:.60}. Give a result, such as that of run_study or decide.")
    parts = _parts(result)
    decisions = [part for part in parts if isinstance(part, Decision)]
    sources = [source for part in parts for source in getattr(part, "sources", ())]
    sources += [each.problem.options.provenance for each in decisions if each.kind == "placement"]
    hashes = {source.name: source.sha256 for source in sources if source.sha256} | getattr(result, "files", {})
    if os.path.basename(path) in hashes:
        raise InputError(f"The report would replace the input {os.path.basename(path)!r}. Choose another name.")
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else inert(str(value)),
    )
    page = environment.from_string((resources.files(__package__) / "report.html").read_text(encoding="utf-8")).render(
        title=title or getattr(result, "title", None) or "Maintenance decision",
        warnings=result.warnings,
        sections=list(map(_section, parts)),
        hashes=hashes,
        inputs=getattr(result, "_text", "")
        or "\n".join(f"{each.problem!r}\n    on {each._arguments['posterior']!r}" for each in decisions),
        seeds=sorted(
            {each._arguments["seed"] for each in decisions}
            | {part.diagnostics.get("seed", 0) for part in parts if isinstance(part, Posterior)}
        ),
        versions={"Python": platform.python_version(), **{name: metadata.version(name) for name in _LIBRARIES}},
    )
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
