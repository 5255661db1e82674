"""A circuit's result in sentences."""

from collections.abc import Sequence

from analysis.circuit.methods.study import STEPS_PER_YEAR, Study
from analysis.circuit.result import METHOD_TITLES, Influence, SubcircuitResult


def lifetime_phrase(years: float, at_least: bool) -> str:
    """A lifetime is already rounded down, to 0.01 year."""
    return f"{'at least ' * at_least}{years:g} year{'s' * (years != 1)}"


def verdict(judged: Sequence[SubcircuitResult], study: Study, passed: bool) -> str:
    """`judged` holds the subcircuits with limits, the limiting one first. Only extreme values are a worst case."""
    limiting, method = judged[0], METHOD_TITLES[judged[0].lifetime_by or "eva"]
    extreme = min(
        (each.methods[0] for each in judged), key=lambda eva: (eva.lifetime_years, eva.outcome != "fails_new")
    )
    is_worst_case = limiting.lifetime_by == "eva" and extreme.lifetime_years == limiting.lifetime_years
    lead, by = ("In the worst case", f", by {method}") if is_worst_case else (f"By {method}", "")
    if limiting.outcome == "fails_new" and _is_unproven(limiting):
        answer = (
            f"{lead} the circuit is not shown to pass: the draws are too few for the allowance of {limiting.name}."
        )
    elif limiting.outcome == "fails_new":
        answer = f"{lead} the circuit fails when new: {limiting.name} is outside its limits from the start{by}."
    else:
        lasts = lifetime_phrase(limiting.lifetime_years or 0, limiting.outcome == "at_least")
        mission = f", which {'covers' if passed else 'falls short of'} the {study.years:g}-year mission"
        answer = f"{lead} the circuit lasts {lasts}{mission * (study.years > 0)}. {_end(limiting, study)}{by}."
    if is_worst_case or (extreme.lifetime_years, extreme.outcome) == (limiting.lifetime_years, limiting.outcome):
        return answer
    life = lifetime_phrase(extreme.lifetime_years or 0, extreme.outcome == "at_least")
    if (extreme.lifetime_years or 0) > (limiting.lifetime_years or 0):
        return f"{answer} Extreme values give {life}, but a distribution reaches beyond them."
    return (
        f"{answer} By extreme values it {'fails when new' if extreme.outcome == 'fails_new' else f'lasts {life}'}."
    )


def _is_unproven(limiting: SubcircuitResult) -> bool:
    tail = next(method.tail for method in limiting.methods if method.name == limiting.lifetime_by)
    return tail is not None and tail <= limiting.allowance


def _end(limiting: SubcircuitResult, study: Study) -> str:
    curves = (curve for each in study.parameters if each.radiation for curve in each.radiation.curves)
    if limiting.outcome == "lifetime" and not limiting.lifetime_years and any(curve.is_tested for curve in curves):
        return f"The first tested step's drift counts from the start, and puts {limiting.name} outside its limits"
    if limiting.outcome != "at_least":
        return f"It is limited by {limiting.name}"
    if (limiting.lifetime_years or 0) + 1 / STEPS_PER_YEAR > study.horizon_years:
        return "It still passes where the search ends"
    return f"It still passes where the radiation data for {limiting.name} end"


def advice(limiting: SubcircuitResult, study: Study, influence: Sequence[Influence]) -> str | None:
    """What would help most."""
    if not study.limits[0] <= study.nominal <= study.limits[1]:
        return (
            f"The nominal value of {limiting.name} is itself outside the limits: change the design or the limits."
        )
    if limiting.outcome == "at_least":
        return None
    part, factor = (next((each for each in influence if each.kind == kind), None) for kind in ("part", "factor"))
    if not (part and factor):
        return None
    if part.gain_years <= 0 and factor.gain_years <= 0:
        return (
            f"No one part or factor adds life by itself. Among the parts {part.name} widens {limiting.name} most, "
            f"and among the factors {factor.name} does."
        )
    gains = [
        f"{words.format(best.name)} it would last {lifetime_phrase(best.lifetime_years, best.at_least)}"
        for words, best in (("with an ideal {}", part), ("with no change from {}", factor))
        if best.gain_years > 0
    ]
    return f"What would help most: {', and '.join(gains)}."
