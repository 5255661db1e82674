"""The single-event rates of lines in their project's environment."""

from collections import defaultdict
from collections.abc import Iterable

from analysis.wording import upper_bound
from rhaweb.analyses.rates import CurveRate, PartRate, part_rates
from rhaweb.environments.models import Environment
from rhaweb.projects.models import Line


def rates_of(lines: Iterable[Line]) -> dict[int, PartRate]:
    """By line id, for those that have beam runs and an environment."""
    by_environment: dict[int, dict[int, int]] = defaultdict(dict)
    for line in lines:
        if line.part_id and line.project.environment_id:
            by_environment[line.project.environment_id][line.pk] = line.part_id
    found: dict[int, PartRate] = {}
    for environment in Environment.objects.filter(pk__in=by_environment):
        parts = by_environment[environment.pk]
        rates = part_rates(set(parts.values()), environment)
        found |= {line: rates[part] for line, part in parts.items() if part in rates}
    return found


def explanation(rate: PartRate | None) -> str:
    """What the highest rate is of, or why there is none."""
    if rate is None:
        return "No beam test"
    if rate.highest is None:
        return f"The fit failed. {rate.error}" if rate.state == "failed" else "Being fitted"
    highest, *others = rate.curves
    if highest.ranked_rate is None and highest.limit is None:
        notes = [f"{highest.title}: {highest.text}".rstrip(".")]
    else:
        notes = [highest.title + (": no events" if highest.ranked_rate is None else "")]
    if unrated := [_with_its_limit(curve) for curve in others if curve.per_day is None]:
        notes.append(f"No rate for {'; '.join(unrated)}")
    if any(curve.lacks_protons for curve in rate.curves):
        notes.append("Protons not tested")
    if flare := next((curve.flare for curve in rate.curves if curve.flare), ""):
        notes.insert(0, f"During a flare ({flare}), not a mission average")
    return ". ".join(notes)


def _with_its_limit(curve: CurveRate) -> str:
    return curve.title + ("" if curve.limit is None else f" (below {upper_bound(curve.limit)})")
