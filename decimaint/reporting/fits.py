"""Sentences about priors and posteriors."""

from collections.abc import Iterable

from decimaint.core.result import sentences
from decimaint.core.words import counted, duration, number
from decimaint.elicitation.fractiles import FractilePrior
from decimaint.inference.learned import LearnedPrior
from decimaint.inference.posterior import Posterior
from decimaint.records import Provenance


@sentences.register
def _fractile_prior(prior: FractilePrior) -> list[str]:
    return [
        f"From {prior.fractiles.provenance.name}: {prior!r}.",
        f"Its probabilities miss the expert's by {prior.probability_error:.3f} (root mean square).",
    ]


_FRACTIONS = {
    "hardly any": 0.03,
    "about a tenth": 0.1,
    "about a fifth": 0.2,
    "about a quarter": 0.25,
    "about a third": 1 / 3,
    "about two fifths": 0.4,
    "about half": 0.5,
    "about three fifths": 0.6,
    "about two thirds": 2 / 3,
    "about three quarters": 0.75,
    "about four fifths": 0.8,
    "about nine tenths": 0.9,
    "nearly all": 0.97,
}
_FAMILIES_SHOWN = 8


def _fraction(share: float) -> str:
    return min(_FRACTIONS, key=lambda words: abs(_FRACTIONS[words] - share))


@sentences.register
def _learned_prior(prior: LearnedPrior) -> list[str]:
    if prior.part_types < 2:
        return ["Too few part types have failed to learn from, so the prior is that for equipment in general."]
    low, high = prior.quantile([0.05, 0.95])
    lines = [
        f"Learned from {counted(prior.part_types, 'part type')} with {counted(prior.failures, 'failure')}: "
        f"{_fraction(prior.share_wearing_out)} of these part types wear out, and nine in ten have a {prior.parameter} "
        f"from {number(low, 2)} to {number(high, 2)}."
    ]
    largest = sorted(prior.families_of_parts.items(), key=lambda item: -item[1].part_types)[:_FAMILIES_SHOWN]
    return lines + [
        f"Of the family {name!r:.60} ({counted(each.part_types, 'part type')} with failures), "
        f"{_fraction(each.share_wearing_out)} wear out."
        for name, each in largest
    ]


def _evidence(posterior: Posterior) -> str:
    evidence, unit = posterior.evidence, posterior.time_unit
    parts = []
    if "units" in evidence:
        parts.append(
            f"{counted(evidence['failures'], 'failure')} among {counted(evidence['units'], 'unit')}, the oldest aged "
            f"{duration(evidence['oldest'], unit, 4)}"
        )
    if "exposure" in evidence:
        parts.append(
            f"{counted(evidence['failures'], 'failure')} in an exposure of {duration(evidence['exposure'], unit, 6)}"
        )
    if "repairs" in evidence:
        parts.append(counted(evidence["repairs"], "repair time"))
    external = posterior.diagnostics.get("sampler") == "external"
    return " and ".join(parts) or ("another model's draws" if external else "the priors alone")


def _method(diagnostics: dict[str, float]) -> list[str]:
    draws = counted(diagnostics["draws"], "draw")
    if "integration_error" in diagnostics:
        error = diagnostics["integration_error"]
        return (
            [f"{draws} by quadrature, with an integration error of {number(error, 1)} in probability."] if error else []
        )
    r_hat = f"R-hat {diagnostics['r_hat']:.3f}, " if "r_hat" in diagnostics else ""
    divergences = f", {counted(diagnostics['divergences'], 'divergence')}" if "divergences" in diagnostics else ""
    size = number(diagnostics["effective_sample_size"], 2)
    return [f"{draws} by a sampler: {r_hat}effective sample size {size}{divergences}."]


@sentences.register
def _posterior(posterior: Posterior) -> list[str]:
    subject = f"{posterior.family.capitalize()} lifetime" if posterior.family else "Rates"
    return [
        f"{subject} from {_evidence(posterior)}.",
        *(f"Prior for {name}: {prior}." for name, prior in posterior.priors.items()),
        *how_read(posterior.sources),
        *_method(posterior.diagnostics),
    ]


def how_read(sources: Iterable[Provenance]) -> list[str]:
    return [
        f"Read {source.name}: {'; '.join(note.rstrip('.') for note in source.notes)}."
        for source in sources
        if source.notes
    ]


def what_was_taken(sources: Iterable[Provenance]) -> list[str]:
    return [f"From {source.name}: {source.taken}." for source in sources if source.taken]
