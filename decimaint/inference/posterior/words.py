"""Puts the parts of a posterior into words: its evidence, its priors and how it was computed."""

from collections.abc import Iterator, Mapping

from decimaint.core.arrays import Array, credible_interval, quantile_figures
from decimaint.core.result import Json
from decimaint.core.words import counted, duration, how_often, number, percent
from decimaint.inference.posterior.life_figures import age_in_words


def subject_in_words(family: str | None, is_repair_process: bool) -> str:
    """Return what a posterior is of, to open a sentence."""
    if is_repair_process:
        return "Power-law repair process"
    return f"{family.capitalize()} lifetime" if family else "Rates"


def evidence_in_words(evidence: Json, time_unit: str | None) -> str:
    """Return the totals of the records as a phrase, which is empty if there were no records."""
    phrases = []
    if "failures" in evidence:
        failures = counted(evidence["failures"], "failure")
        if "units" in evidence:
            oldest = duration(evidence["oldest"], time_unit, 4)
            phrases.append(f"{failures} among {counted(evidence['units'], 'unit')}, the oldest aged {oldest}")
        if "exposure" in evidence:
            phrases.append(f"{failures} in an exposure of {duration(evidence['exposure'], time_unit, 6)}")
        phrases = phrases or [failures]
    if "repairs" in evidence:
        phrases.append(counted(evidence["repairs"], "repair time"))
    return " and ".join(phrases)


def source_without_records(diagnostics: Json, priors: Mapping[str, str]) -> str:
    """Return a phrase for where the draws came from, if not from records."""
    if diagnostics.get("sampler") == "external":
        return "another model's draws"
    if diagnostics.get("sampler") == "combined" and not priors:
        return "known modes"
    return "the priors alone"


def rate_sentences(arrays: Mapping[str, Array], time_unit: str | None) -> list[str]:
    """Return a sentence on how often a unit fails and how long a repair takes, as far as the draws say."""
    clauses = []
    if "failure_rate" in arrays:
        low, median, high = credible_interval(arrays["failure_rate"])
        span = f" (90% range: {how_often([low, high], time_unit)})" if low < high else ""
        clauses.append(f"a unit in service fails {how_often([median], time_unit)}{span}")
    if "mttr" in arrays:
        clauses.append(f"a repair takes {age_in_words(quantile_figures(arrays['mttr']), time_unit)} on average")
    sentence = ", and ".join(clauses)
    return [f"{sentence[0].upper()}{sentence[1:]}."] if clauses else []


def composition_sentences(family: str | None, weights: Mapping[str, float], evidence: Json) -> Iterator[str]:
    """Yield the sentences on the families, curves or failure modes that a life is made of."""
    if weights:
        weighed = "kinds of curve" if family == "flexible" else "families, by how well each predicts"
        shares = ", ".join(f"{name} {percent(weight)}" for name, weight in weights.items())
        yield f"Weights of the {weighed}: {shares}."
    if by_mode := evidence.get("failures_by_mode"):
        counts = ", ".join(f"{mode} {count:,}" for mode, count in by_mode.items())
        yield f"Failures by mode: {counts}."
    for alike in evidence.get("alike_modes", ()):
        yield (
            f"The ages at failure do not tell apart the modes {', '.join(alike)}, so each is a fixed share of one "
            "hazard. A mode with a prior of its own is fitted apart."
        )


def known_values(priors: Mapping[str, str]) -> dict[str, str]:
    """Return a phrase such as "shape 2" for each parameter whose prior, in words, is a known value."""
    known = {name: prior for name, prior in priors.items() if prior.startswith("known")}
    return {name: f"{name} {prior.removeprefix('known, ')}" for name, prior in known.items()}


def prior_sentences(priors: Mapping[str, str]) -> Iterator[str]:
    """Yield a sentence for each prior."""
    known = known_values(priors)
    for name, prior in priors.items():
        yield f"Taken as known: {known[name]}." if name in known else f"Prior for {name}: {prior}."


def method_sentences(diagnostics: Json) -> Iterator[str]:
    """Yield a sentence on how the draws were made and how accurate they are, unless they are exact."""
    draws = counted(diagnostics["draws"], "draw")
    error = diagnostics.get("integration_error")
    if diagnostics.get("sampler") == "importance":
        figures = [f"effective sample size {number(diagnostics['effective_sample_size'], 2)}"]
        if error:
            figures.append(f"integration error {number(error, 1)} in probability")
        yield f"{draws} by importance sampling: {', '.join(figures)}."
    elif error:
        yield f"{draws} by quadrature, with an integration error of {number(error, 1)} in probability."
    elif "effective_sample_size" in diagnostics and "integration_error" not in diagnostics:
        figures = [f"effective sample size {number(diagnostics['effective_sample_size'], 2)}"]
        if "r_hat" in diagnostics:
            figures.insert(0, f"R-hat {diagnostics['r_hat']:.3f}")
        if "divergences" in diagnostics:
            figures.append(counted(diagnostics["divergences"], "divergence"))
        yield f"{draws} by a sampler: {', '.join(figures)}."
