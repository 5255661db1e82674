"""The single-event rates of many parts in one environment, for a parts list.

They come from the `see` runs that have the default options, which every project and the part's own page share.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from django.db.models import QuerySet

from analysis.decisions.levels import PROTON_RECOIL_LET
from analysis.results import InputError, as_json
from analysis.see import analyze_rate
from analysis.see.effects import effect_key
from analysis.see.evidence import PARTICLES
from analysis.see.grouping import conditions_agree
from analysis.see.limits import PROTON_PLATEAU_MEV
from analysis.see.wording import during
from analysis.wording import figure, lower_bound, upper_bound
from rhaweb.analyses.beam_logs import snapshot_each
from rhaweb.analyses.kinds.see import SeeRunOptions
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.services import start_run
from rhaweb.core.audit import fingerprint
from rhaweb.core.models import Job, User
from rhaweb.environments.models import Environment
from rhaweb.reports.models import Report
from rhaweb.statements.models import Statement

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
    """By part id, in five queries. A part with no beam run or published curve that counts has no entry."""
    by_part, cited = defaultdict(list), defaultdict(list)
    for statement in (
        Statement.objects.counted().filter(part__in=part_ids).exclude(weibull_width=None).order_by("id")
    ):
        cited[statement.part_id].append(statement)
    for report, run in _runs(_logs(part_ids), environment):
        by_part[report["part_id"]].append(run)
    return {pk: _part_rate(by_part[pk], cited[pk], environment) for pk in {*by_part, *cited}}


def cited_rate(statement: Statement, environment: Environment, *, has_protons: bool = False) -> CurveRate:
    """From published Weibull parameters, which give no interval."""
    curve = statement.cited.weibull
    assert curve
    lacks_protons = curve.particle == "ion" and (curve.onset or 0) < PROTON_RECOIL_LET and not has_protons
    warnings = ["The onset is under an LET of 15, so protons may add to this rate."] * lacks_protons
    per_day, flare = None, ""
    try:
        result = analyze_rate(environment.spectra, curve)
        per_day, flare = result.rate_per_day, result.spectrum.flare
        text = f"{figure(per_day)} a day{during(flare)} (a published curve, with no interval)"
        warnings += [warning.message for warning in result.warnings]
    except InputError as error:
        text = str(error)
    title = f"{statement.effect}, {PARTICLES[curve.particle]}"
    more = {"flare": flare, "lacks_protons": lacks_protons, "statement_id": statement.pk}
    return CurveRate(title, per_day, None, None, text, tuple(warnings), None, None, **more)  # type: ignore[arg-type]


def start_missing_rates(part_ids: Iterable[int], environment: Environment, *, by: User, retry: bool = False) -> int:
    """Queues the runs that `part_rates` lacks, and with `retry` those that failed. Returns how many."""
    logs, wanted = _logs(part_ids), ("missing", "failed") if retry else ("missing",)
    lacking = {report["report_id"] for report, run in _runs(logs, environment) if _state(run) in wanted}
    reports = logs.filter(pk__in=lacking).select_related("lot__part").order_by("id")
    return sum(start_run("see", report, {"environment": environment.pk}, by=by)[1] for report in reports)


def _logs(part_ids: Iterable[int]) -> QuerySet[Report]:
    counted = Report.objects.of_beam_runs().current().filter(exclusion_reason="", lot__exclusion_reason="")
    return counted.filter(lot__part__in=part_ids)


def _runs(logs: QuerySet[Report], environment: Environment) -> Iterator[tuple[dict[str, Any], Run | None]]:
    options = as_json(SeeRunOptions(environment=environment.pk))
    runs = Run.objects.filter(
        kind="see", subject_id__in=logs.values("pk"), scope="", method_version=KINDS["see"].method_version
    )
    runs = runs.filter(options__environment=environment.pk).select_related("job").defer("inputs")
    by_inputs = {run.inputs_sha256: run for run in runs.order_by("id") if run.options == options}
    for inputs in snapshot_each(logs, environment).values():
        yield inputs["reports"][0], by_inputs.get(fingerprint(inputs))


def _state(run: Run | None) -> State:
    if run is None:
        return "missing"
    return "pending" if run.status in Job.OPEN else "done" if run.finished_at else "failed"


def _part_rate(runs: Sequence[Run | None], cited: Sequence[Statement], environment: Environment) -> PartRate:
    found = [
        (curve, run) for run in runs if run and run.result for curve in (run.result, *run.result["other_curves"])
    ]
    curves = [_curve_rate(curve, run, any(_covers(other, curve) for other, _ in found)) for curve, run in found]
    of_protons = {one.effect for one in cited if one.particle == "proton"}
    curves += [cited_rate(one, environment, has_protons=one.effect in of_protons) for one in cited]
    state = min(map(_state, runs), key=_LEAST_SETTLED_FIRST.index) if runs else "done"
    return PartRate(
        # A job is on its way to start those that are missing.
        state="pending" if state == "missing" else state,
        curves=tuple(sorted(curves, key=lambda curve: 1 if curve.ranked_rate is None else -curve.ranked_rate)),
        error=next((run.error for run in runs if run and run.error), ""),
    )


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
        title=curve["title"],
        per_day=per_day,
        low=low,
        high=high,
        text=text,
        warnings=tuple(warnings.values()),
        report_id=run.subject_id,
        run_id=run.pk,
        limit=limit,
        flare=flare,
        lacks_protons="protons_not_tested" in warnings,
    )
