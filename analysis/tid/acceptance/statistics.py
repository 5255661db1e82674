"""Reports that give only statistics at each step. The mean and the extremes stand in for their units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf

from analysis.results import InputError, Notice
from analysis.stats.tolerance import ToleranceLevel, range_moments
from analysis.tid.acceptance.capability import cohort_capabilities, limit_margins, worst
from analysis.tid.acceptance.cautions import parameter_cautions, unit_cautions
from analysis.tid.acceptance.cohorts import Cohort, prepare_campaign
from analysis.tid.acceptance.criterion import selects
from analysis.tid.acceptance.failures import cohort_fates
from analysis.tid.acceptance.groups import parameter_groups
from analysis.tid.acceptance.pass_counts import pass_count, with_pass_count
from analysis.tid.acceptance.result import Capability, Group, Judged, Outcome, PassCount, Sample, UnitResult
from analysis.tid.dose_rate import Condition, nominal_rates
from analysis.tid.evidence import CONTROL, STAND_INS, LotReport, Reading, StepStatistics
from analysis.tid.options import LotOptions
from analysis.tid.phrases import dose, listed, safe_dose
from analysis.tid.units import margin

_MESSAGES = {
    "n_unknown": "The number of units is not given for {}. None was assumed, so there is no tolerance limit.",
    "spread_from_range": "The standard deviation of {} is estimated from its range, and K is widened for that.",
    "units_lost": "The number of units falls during the test of {}. Some may have died, which caps the result.",
    "outside_before_irradiation": "A unit was outside the limits of {} before irradiation, and cannot be left out.",
}
_NO_READINGS = "The report gives only statistics. They show no failure doses, and cannot confirm a normal shape."


def judge_statistics(report: LotReport, options: LotOptions) -> Judged:
    """A parameter that has limits and no tolerance limit leaves the whole report without a verdict."""
    if report.readings or report.failure_doses or report.dose_summaries:
        raise InputError(f"Lot {report.lot} has statistics beside other results. Give them as two reports.")
    rows, plain = _by_step(report), answerable(options)
    campaign, judged = prepare_campaign(as_readings(report, plain), plain), Judged()
    noted: dict[str, list[str]] = {code: [] for code in _MESSAGES}
    for cohort in campaign.cohorts:
        own, fates = rows[cohort.condition], cohort_fates(campaign, cohort)
        groups = {
            name: [
                _with_statistics(group, own[name, group.dose_krad, group.anneal], options.level)
                for group in parameter_groups(campaign, cohort, name, plain)
            ]
            for name in cohort.by_parameter
        }
        steps = [group for each in groups.values() for group in each]
        losses = list(_losses(cohort, [row for row in own.values() if campaign.criterion.judges(row.parameter)]))
        ends = [fate.result(keep_steps=options.crossing == "interval") for fate in fates]
        sample = _sample(cohort.condition, steps, ends, losses)
        count = _pass_count(sample, options.confidence)
        found = cohort_capabilities(cohort, groups, fates, curved=options.curved)
        judged.capabilities += [*(with_pass_count(each, count, options.level) for each in found), *losses]
        judged.groups += steps
        judged.samples.append(sample)
        judged.counts += [count] if count else []
        noted["units_lost"] += [loss.parameter or "" for loss in losses]
        noted["n_unknown"] += [group.parameter for group in steps if group.n is None and group.dose_krad]
        noted["spread_from_range"] += [
            g.parameter for g in steps if g.k and own[g.parameter, g.dose_krad, g.anneal].sd is None
        ]
        noted["outside_before_irradiation"] += [
            row.parameter for row in own.values() for name in STAND_INS if _starts_outside(row, name, plain)
        ]
    judged.no_verdict, judged.why = _why_no_verdict(judged, options, campaign.has_limits)
    governing = None if judged.no_verdict else worst(judged.capabilities)
    if plain != options:
        # Normal limits on values are not what was asked for.
        judged.capabilities = []
        judged.groups = [replace(each, k=None, lower=None, upper=None, passed=None) for each in judged.groups]
    judged.warnings = [
        Notice("statistics_only", _NO_READINGS),
        *(Notice(code, _MESSAGES[code].format(listed(names))) for code, names in noted.items() if names),
        *(notice for notice in unit_cautions(campaign, ()) if notice.code == "limits_assumed"),
        *parameter_cautions(campaign, judged.groups, governing, plain),
    ]
    return judged


def answerable(options: LotOptions) -> LotOptions:
    """The nearest options that statistics of values can answer. A shift criterion becomes no limit at all."""
    if options.criterion in ("shift", "percent_shift"):
        options = replace(options, criterion="functional", low=None, high=None)
    return replace(options, basis="values", distribution="normal")


def as_readings(report: LotReport, options: LotOptions) -> LotReport:
    """The mean, the lowest and the highest as three units. Where one is outside a limit, so is some real unit."""
    readings = (
        Reading(
            *(name, row.bias, row.dose_krad, row.parameter, value, row.anneal, row.unit, row.min, row.max),
            dose_rate_rad_s=condition.dose_rate_rad_s,
        )
        for condition, rows in _by_step(report).items()
        for row in rows.values()
        for name in STAND_INS
        # Such a start would leave out the stand-in, and with it every later failure.
        if (value := getattr(row, name)) is not None and not _starts_outside(row, name, options)
    )
    return replace(report, readings=tuple(readings), statistics=(), excluded_units=())


def _by_step(report: LotReport) -> dict[Condition, dict[tuple[str, float, str | None], StepStatistics]]:
    nominal = nominal_rates(row.dose_rate_rad_s for row in report.statistics)
    found: dict[Condition, dict[tuple[str, float, str | None], StepStatistics]] = defaultdict(dict)
    for row in report.statistics:
        condition = Condition(row.bias, nominal[row.dose_rate_rad_s])
        if row.anneal and not row.dose_krad:
            alike = (r for r in report.statistics if (r.bias, nominal[r.dose_rate_rad_s]) == condition)
            row = replace(row, dose_krad=max(each.dose_krad for each in alike))
        is_repeat = found[condition].setdefault((row.parameter, row.dose_krad, row.anneal), row) != row
        if fault := "Two rows give different statistics." if is_repeat else row.fault:
            unit = "/cm²" if report.provenance.particle else "krad"
            raise InputError(f"Lot {report.lot}, {row.parameter} at {row.dose_krad:g} {unit}: {fault}")
    # Statistics before irradiation that have no rate are the start of each rate's units.
    for (bias, rate), rows in list(found.items()):
        dosed = [own for key, own in found.items() if key.bias == bias != CONTROL and key.dose_rate_rad_s]
        if rate is None and dosed and not any(row.dose_krad for row in rows.values()):
            for own in dosed:
                own |= rows | own
            del found[Condition(bias, rate)]
    return found


def _starts_outside(row: StepStatistics, name: str, options: LotOptions) -> bool:
    if row.dose_krad or (value := getattr(row, name)) is None or not selects(options, row.parameter):
        return False
    limits = (row.min, row.max) if options.criterion == "specification" else (options.low, options.high)
    return margin(value, *limits) < 0


def _with_statistics(group: Group, row: StepStatistics, level: ToleranceLevel) -> Group:
    """`group` is that of the stand-ins, and knows the limits that apply."""
    sd, k, lower, upper = row.sd, None, None, None
    if row.mean is not None and row.n and row.n > 1:
        if sd is not None:
            k = level.k_factor(row.n)
        elif row.lowest is not None and row.highest is not None:
            sd, k = (row.highest - row.lowest) / range_moments(row.n)[0], level.k_factor_of_range(row.n)
        if k and sd is not None:
            lower, upper = row.mean - k * sd, row.mean + k * sd
    group = replace(group, n=row.n, mean=row.mean, sd=sd, k=k, lower=lower, upper=upper)
    group = replace(group, lowest=row.lowest, highest=row.highest)
    least = min(limit_margins(group))
    passed = None if least == inf or (k is None and least >= 0) else least >= 0
    return replace(group, passed=passed)


def _extremes_pass(group: Group) -> bool:
    sides = ((group.min, group.lowest), (group.max, group.highest))
    return all(
        limit is None or (end is not None and margin(end, group.min, group.max) >= 0) for limit, end in sides
    )


def _losses(cohort: Cohort, rows: Sequence[StepStatistics]) -> Iterator[Capability]:
    """Where the count falls, the statistics are those of the survivors."""
    for name in dict.fromkeys(row.parameter for row in rows):
        counts = sorted((r.dose_krad, r.n) for r in rows if r.parameter == name and r.n and r.anneal is None)
        last_krad = next((krad for (krad, n), (_, later) in pairwise(counts) if later < n), None)
        if last_krad is not None:
            yield Capability(
                parameter=name,
                **cohort.condition._asdict(),
                outcome="capability" if last_krad else "below_first_step",
                capability_krad=last_krad or None,
                cause="unit_missing",
                first_step_krad=cohort.doses_krad[0],
            )


def _sample(
    condition: Condition, groups: Sequence[Group], ends: Sequence[UnitResult], losses: Sequence[Capability]
) -> Sample:
    dosed = [group for group in groups if group.dose_krad and group.anneal is None]
    limited = [group for group in dosed if group.has_limits]
    failures = [end for end in ends if end.failure_high_krad is not None]
    ceiling_krad = min(
        [inf, *(end.failure_low_krad or 0 for end in failures), *(loss.capability_krad or 0 for loss in losses)]
    )
    shown: dict[str, float] = {group.parameter: 0.0 for group in limited}
    shown |= {g.parameter: g.dose_krad for g in limited if g.dose_krad <= ceiling_krad and _extremes_pass(g)}
    return Sample(
        **condition._asdict(),
        n=min((group.n or 0 for group in limited or dosed), default=0) or None,
        passed_krad=min(shown.values(), default=0) or None,
        failed_by_krad=min((end.failure_high_krad or 0 for end in failures), default=None),
    )


def _pass_count(sample: Sample, confidence: float) -> PassCount | None:
    if not (sample.n and sample.passed_krad):
        return None
    condition = Condition(sample.bias, sample.dose_rate_rad_s)
    ends = {"failure_low_krad": sample.passed_krad, "failure_high_krad": None, **condition._asdict()}
    units = UnitResult(serial="", ending="survived", n=sample.n, **ends)
    return pass_count(condition, [units], [sample.passed_krad], confidence)


def _why_no_verdict(judged: Judged, options: LotOptions, has_limits: bool) -> tuple[Outcome | None, str]:
    asked = {
        "functional failure": options.criterion == "functional",
        "a limit on each unit's shift": options.criterion in ("shift", "percent_shift"),
        "statistics on shifts": options.basis == "shifts",
        "a lognormal tolerance limit": options.distribution == "lognormal",
    }
    if unanswered := [name for name, is_asked in asked.items() if is_asked]:
        why = f"the report gives only statistics of values, which cannot answer for {listed(unanswered)}."
    elif not any(group.dose_krad for group in judged.groups):
        return "no_units", ""
    elif not has_limits:
        return "no_limits", ""
    elif lacking := [each.parameter or "" for each in judged.capabilities if not each.cause]:
        is_uncounted = any(sample.n is None for sample in judged.samples)
        needed = (
            "the number of units" if is_uncounted else "two units, their mean, and a standard deviation or range"
        )
        why = f"a tolerance limit of {listed(lacking)} needs {needed}."
    else:
        return None, ""
    passed_krad = min((sample.passed_krad or 0 for sample in judged.samples), default=0)
    failed_krad = min(filter(None, (sample.failed_by_krad for sample in judged.samples)), default=0)
    why += f" All units passed {safe_dose(passed_krad)}." if passed_krad else ""
    why += f" A unit failed by {dose(failed_krad)}." if failed_krad else ""
    return "summary_only", f"There is no verdict: {why}"
