"""Sentences about the value of data, sensitivity and forecasts."""

from decimaint.analyses.forecast import Forecast
from decimaint.analyses.information import ParameterValues, StudyValues
from decimaint.analyses.sensitivity import Sensitivity
from decimaint.core.result import sentences
from decimaint.core.words import counted, number, percent


@sentences.register
def _parameters(values: ParameterValues) -> list[str]:
    first = values._rows[0]
    if not first["evppi"]:
        return ["No single input is worth learning: knowing it would not change the advice."]
    return [
        f"The input most worth learning is {first['input']}: knowing it alone brings "
        f"{percent(first['share_of_evpi'])} of the value of knowing everything."
    ]


@sentences.register
def _study(values: StudyValues) -> list[str]:
    largest, evpi = values._rows[-1], values.decision.evpi
    if "net_value" not in largest:
        share = percent(largest["evsi"] / evpi) if evpi else "none"
        return [f"A study of {largest['size']:,} brings {share} of the value of knowing everything."]
    best = max(values._rows, key=lambda row: row["net_value"])
    verdict = "The best of these studies is" if best["net_value"] > 0 else "None of these studies pays. The nearest is"
    return [
        f"{verdict} of size {best['size']:,}: it is worth {number(best['value'])} and costs {number(best['cost'])}."
    ]


@sentences.register
def _sensitivity(result: Sensitivity) -> list[str]:
    widest, score = result._rows[0], result.decision._score_name.replace("_", " ")
    switches = [
        f"As {each['input']} rises past {number(each['value'])}, the choice switches from {each['below']} "
        f"to {each['above']}."
        for each in result.switches
    ]
    return [
        f"{widest['input']} moves the {score} most, by {number(widest['swing'])}.",
        *(switches or ["The kind of choice is the same in every case tried."]),
    ]


@sentences.register
def _forecast(forecast: Forecast) -> list[str]:
    total, units = forecast.total, forecast.units
    return [
        f"Replace {units['count'][units['replace_now']].sum():,} of the {counted(units['count'].sum(), 'unit')} now.",
        f"Over {counted(len(forecast._rows), 'period')}, expect {number(total['preventive'])} preventive "
        "replacements and "
        f"{number(total['failures'])} failures, costing {number(total['spend'])} (from {number(total['spend_low'])} to "
        f"{number(total['spend_high'])} with 90% probability).",
        f"Stock {counted(total['spares'], 'spare')} to cover them all with a probability of "
        f"{forecast.service_level:g}.",
    ]
