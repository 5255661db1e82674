"""The single-event rates of many parts in one environment, for a parts list.

They come from the runs that have the default options, which every project and the part's own page share.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Literal

from django.db.models import Q

from analysis.decisions.cited_rates import gives_a_rate, rate_of_statement
from analysis.decisions.exposures import NO_SPECTRUM, EventRate, effect_name
from analysis.decisions.levels import PROTON_RECOIL_LET
from analysis.results import as_json
from analysis.see.effects import effect_key
from analysis.see.evidence import PARTICLES
from analysis.see.grouping import conditions_agree, curve_key
from analysis.see.limits import PROTON_PLATEAU_MEV
from analysis.see.wording import during
from analysis.wording import figure, lower_bound, upper_bound
from rhaweb.analyses import beam_logs
from rhaweb.analyses.kinds.see import SeeRunOptions
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.services import start_run
from rhaweb.core.audit import fingerprint
from rhaweb.core.models import Job, User
from rhaweb.environments.models import Environment
from rhaweb.statements.models import Statement

RATE_KINDS = ("see", "pooled_see")
State = Literal["missing", "pending", "failed", "done"]

_LEAST_SETTLED_FIRST: tuple[State, ...] = ("missing", "pending", "failed", "done")


@dataclass(frozen=True)
class CurveRate:
    """Events per device a day by the model that predicts best, with the 95% interval. None where there is no rate.

    `text` gives the rate, or why there is none. `limit` is given where the runs support only an upper limit.
    `flare` names the solar flare during which these hold. `lacks_protons` marks a rate that is incomplete.
    """

    title: str
    per_day: float | None
    low: float | None
    high: float | None
    text: str
    warnings: tuple[str, ...]
    report_id: int | None
    run_id: int | None
    limit: float | None = None
    flare: str = ""
    lacks_protons: bool = False
    statement_id: int | None = None
    event_rate: EventRate | None = None

    @property
    def ranked_rate(self) -> float | None:
        """A curve with events ranks by its limit if it has no estimate. One with no events does not rank."""
        return self.high if self.per_day is None else self.per_day


@dataclass(frozen=True)
class PartRate:
    """`curves` holds each effect, particle and condition of each report: the highest rate first, and none last."""

    state: State
    curves: tuple[CurveRate, ...]
    error: str = ""

    @property
    def highest(self) -> CurveRate | None:
        """None until every report of the part has a result, since the one that is lacking may be the worst."""
        return self.curves[0] if self.state == "done" else None


def part_rates(part_ids: Iterable[int], environment: Environment) -> dict[int, PartRate]:
    """By part id, in five queries. A part with no beam run or cited level that gives a rate has no entry."""
    cited: dict[int, list[Statement]] = defaultdict(list)
    for statement in Statement.objects.counted().filter(part__in=part_ids).order_by("id"):
        if gives_a_rate(statement.cited):
            cited[statement.part_id].append(statement)
    fits = _fits(part_ids, environment)
    return {pk: _part_rate(fits.get(pk, []), cited[pk], environment) for pk in {*fits, *cited}}


def with_rate_evidence(part_ids: Iterable[int]) -> set[int]:
    """Those of the parts that may have a rate."""
    cited = Statement.objects.counted().filter(part__in=part_ids).exclude(effect__in=("TID", "TNID"))
    return {*cited.values_list("part", flat=True), *beam_logs.counted(part_ids).values_list("lot__part", flat=True)}


def cited_rate(statement: Statement, environment: Environment, *, has_protons: bool = False) -> CurveRate:
    """Published figures give no interval."""
    cited, found = statement.cited, rate_of_statement(statement.cited, environment.spectra)
    onset = cited.pass_let if cited.weibull_onset is None else cited.weibull_onset
    lacks_protons = found.rate.particle == "ion" and (onset or 0) < PROTON_RECOIL_LET and not has_protons
    warnings = ["The onset is under an LET of 15, so protons may add to this rate."] * lacks_protons
    per_day, is_limit = found.rate.per_day, found.rate.is_limit
    return CurveRate(
        title=f"{statement.effect}, {PARTICLES[found.rate.particle]}",
        per_day=None if is_limit else per_day,
        low=None,
        high=per_day if is_limit and found.rate.has_events else None,
        text=found.text,
        warnings=(*warnings, *found.warnings),
        report_id=None,
        run_id=None,
        limit=per_day if is_limit else None,
        flare=found.rate.flare,
        lacks_protons=lacks_protons,
        statement_id=statement.pk,
        event_rate=found.rate,
    )


def start_missing_rates(part_ids: Iterable[int], environment: Environment, *, by: User, retry: bool = False) -> int:
    """Queues the runs that `part_rates` lacks, and with `retry` those that failed. Returns how many."""
    wanted = ("missing", "failed") if retry else ("missing",)
    lacking = [fit for fits in _fits(part_ids, environment).values() for fit in fits if fit.state in wanted]
    subjects = (KINDS[fit.kind].subjects(by).get(pk=fit.subject_id) for fit in lacking)
    return sum(
        start_run(fit.kind, subject, {"environment": environment.pk}, by=by)[1]
        for fit, subject in zip(lacking, subjects, strict=True)
    )


@dataclass(frozen=True)
class _Fit:
    """A run that a part's rates need, if it is stored."""

    kind: str
    subject_id: int
    run: Run | None

    @property
    def state(self) -> State:
        if self.run is None:
            return "missing"
        return "pending" if self.run.status in Job.OPEN else "done" if self.run.finished_at else "failed"

    @property
    def curves(self) -> list[Mapping[str, Any]]:
        result = self.run and self.run.result
        return [result, *result["other_curves"]] if result else []


def _fits(part_ids: Iterable[int], environment: Environment) -> dict[int, list[_Fit]]:
    """By part: one for each log, and once those are done, a pooled one if they have a curve in common."""
    logs, options = beam_logs.counted(part_ids), as_json(SeeRunOptions(environment=environment.pk))
    of_kind = [
        Q(kind=kind, subject_id__in=logs.values(subject), method_version=KINDS[kind].method_version)
        for kind, subject in zip(RATE_KINDS, ("pk", "lot__part"), strict=True)
    ]
    runs = Run.objects.filter(of_kind[0] | of_kind[1], scope=environment.scope, options__environment=environment.pk)
    stored = {
        run.inputs_sha256: run for run in runs.select_related("job").defer("inputs") if run.options == options
    }
    by_part, fits = defaultdict(list), {}
    for inputs in beam_logs.snapshot_each(logs, environment).values():
        by_part[inputs["reports"][0]["part_id"]].append(inputs)
    for part, each in by_part.items():
        own = fits[part] = [
            _Fit("see", one["reports"][0]["report_id"], stored.get(fingerprint(one))) for one in each
        ]
        keys = [key for fit in own for key in set(map(_key, fit.curves))]
        if len(keys) > len(set(keys)) and all(fit.state == "done" for fit in own):
            own.append(_Fit("pooled_see", part, stored.get(fingerprint(beam_logs.joined(each)))))
    return fits


def _key(curve: Mapping[str, Any]) -> object:
    return curve_key(curve["particle"], curve["effect"], curve["condition"])


def _part_rate(fits: Sequence[_Fit], cited: Sequence[Statement], environment: Environment) -> PartRate:
    found = [(curve, fit.run) for fit in fits for curve in fit.curves if fit.run]
    rated = [
        (_key(curve), _curve_rate(curve, run, any(_covers(other, curve) for other, _ in found)))
        for curve, run in found
    ]
    pooled = {key: rate for key, rate in rated if rate.report_id is None}
    curves = [rate for key, rate in rated if key not in pooled or not _is_absorbed(rate, pooled[key])]
    of_protons = {one.effect for one in cited if one.particle == "proton"}
    curves += [cited_rate(one, environment, has_protons=one.effect in of_protons) for one in cited]
    states: list[State] = ["done", *(fit.state for fit in fits)]
    state = min(states, key=_LEAST_SETTLED_FIRST.index)
    return PartRate(
        # A job is on its way to start those that are missing.
        state="pending" if state == "missing" else state,
        curves=tuple(sorted(curves, key=lambda curve: 1 if curve.ranked_rate is None else -curve.ranked_rate)),
        error=next((fit.run.error for fit in fits if fit.run and fit.run.error), ""),
    )


def _is_absorbed(own: CurveRate, pooled: CurveRate) -> bool:
    """A log that is worse than the pool stands beside it, so that a hard lot cannot average a soft one away."""
    return own.report_id is not None and not (own.per_day and pooled.high and own.per_day > pooled.high)


def _covers(protons: Mapping[str, Any], ions: Mapping[str, Any]) -> bool:
    """Whether a curve tests protons for the other's effect and condition, at an energy that could show it."""
    return (
        protons["particle"] == "proton"
        and effect_key(protons["effect"]) == effect_key(ions["effect"])
        and conditions_agree(protons["condition"], ions["condition"])
        and any(point["events"] or point["let"] >= PROTON_PLATEAU_MEV for point in protons["cross_sections"])
    )


def _curve_rate(curve: Mapping[str, Any], run: Run, has_protons: bool) -> CurveRate:
    """`has_protons` says that some log of the part has proton runs of this effect."""
    settled = ("several_curves", "protons_not_tested") if has_protons else ("several_curves",)
    warnings = {each["code"]: each["message"] for each in curve["warnings"] if each["code"] not in settled}
    rate = next((model["rate_per_day"] for model in curve["models"] if model["name"] == curve["best_model"]), None)
    limit = (curve.get("rate_limit") or {}).get("per_day")
    flare = (curve["spectrum"] or {}).get("flare", "")
    per_day, low, high = (rate and rate[key] for key in ("median", "low", "high"))
    if rate and limit is None:
        ends = f"{lower_bound(rate['low'])} to {upper_bound(rate['high'])}"
        text = f"{figure(rate['median'])} a day{during(flare)} (95%: {ends})"
    else:
        per_day, text = None, warnings.get("no_spectrum", curve["summary"])
    return CurveRate(
        title=curve["title"] + ", pooled" * (run.kind != "see"),
        per_day=per_day,
        low=low,
        high=high,
        text=text,
        warnings=tuple(warnings.values()),
        report_id=run.subject_id if run.kind == "see" else None,
        run_id=run.pk,
        limit=limit,
        flare=flare,
        lacks_protons="protons_not_tested" in warnings,
        event_rate=EventRate(
            effect=effect_name(curve["effect"]),
            particle=curve["particle"],
            per_day=per_day if limit is None else limit,
            is_limit=limit is not None,
            has_events=any(point["events"] for point in curve["cross_sections"]),
            onset=max(
                (point["let"] for point in takewhile(lambda one: not one["events"], curve["cross_sections"])),
                default=0,
            ),
            flare=flare,
            lacks=text if curve["spectrum"] else NO_SPECTRUM,
        ),
    )
