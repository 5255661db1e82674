"""A lot's verdict in one or two sentences."""

from collections.abc import Sequence

from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.acceptance.pass_counts import units_needed
from analysis.tid.acceptance.result import Capability, Outcome, PassCount, UnitResult
from analysis.tid.dose_rate import Condition
from analysis.tid.evidence import STAND_INS
from analysis.tid.phrases import dose, listed, safe_dose, survival_claim
from analysis.wording import percent

_NO_VERDICT = {
    "no_limits": "No parameter has a limit, so there is no verdict. Choose a failure criterion to get one.",
    "too_few_units": "There is no verdict: a tolerance limit needs at least two units in a bias group.",
    "no_spread": "There is no verdict: every unit failed at the same dose, which shows no spread. Use finer steps.",
    "censored": "There is no verdict: a tolerance limit needs each unit's failure dose, and some are only bounded.",
    "summary_only": "There is no verdict: it needs readings, failure doses, or their mean and deviation.",
    "no_units": "There is no verdict: no irradiated unit has a reading after irradiation that can be judged.",
}


def verdict_sentences(governing: Capability, capabilities: Sequence[Capability], level: ToleranceLevel) -> str:
    reason = _reason(governing)
    unjudged = [_subject(capability) for capability in capabilities if not capability.cause]
    if governing.capability_krad is None:
        step = f", {dose(governing.first_step_krad)}" if governing.first_step_krad else ""
        advice = "Mark it failed or withdrawn" if governing.cause == "unit_missing" else "Test at lower doses"
        return f"The capability is below the first step{step}: {reason}. {advice} to get a number."
    if governing.cause == "unit_failure":
        return (
            f"The capability is {safe_dose(governing.capability_krad)}: {reason}. No tolerance limit foresaw "
            "that failure, so this dose carries no stated confidence."
        )
    claim = survival_claim(
        level, governing.capability_krad, "this lot's parts", at_least=governing.outcome == "at_least"
    )
    caveat = f" This does not cover {listed(unjudged)}, for lack of a tolerance limit." if unjudged else ""
    return f"{claim}: {reason}.{caveat}"


def no_verdict_sentences(
    outcome: Outcome, units: Sequence[UnitResult], counts: Sequence[PassCount], level: ToleranceLevel
) -> str:
    sentence = _NO_VERDICT.get(outcome) or (
        f"There is no verdict from pass or fail results alone: {percent(level.probability)} with "
        f"{percent(level.confidence)} confidence needs {units_needed(level):,} passing units in each bias group, "
        "or limits on a measured parameter."
    )
    failures = [(unit.failure_high_krad, unit) for unit in units if unit.failure_high_krad is not None]
    if failures:
        _, first = min(failures, key=lambda failure: failure[0])
        failed, tested = sum(unit.n for _, unit in failures), sum(unit.n for unit in units)
        return f"{sentence} {failed:,} of {tested:,} units failed, the first {_where(first)}."
    if counts:
        return f"{sentence} No unit failed up to {safe_dose(min(count.dose_krad for count in counts))}."
    return sentence


def _where(unit: UnitResult) -> str:
    low_krad, high_krad = unit.failure_low_krad or 0.0, unit.failure_high_krad or 0.0
    if low_krad == high_krad:
        return f"at {safe_dose(low_krad)}"
    return f"between {safe_dose(low_krad)} and {dose(high_krad)}" if low_krad else f"below {dose(high_krad)}"


def _subject(capability: Capability) -> str:
    label = Condition(capability.bias, capability.dose_rate_rad_s).label
    return (capability.parameter or "the failure doses") + (f" ({label})" if label else "")


def _reason(governing: Capability) -> str:
    subject = _subject(governing)
    unit = f"unit {governing.serial}" if governing.serial and governing.serial not in STAND_INS else "a unit"
    broken = f"{unit} broke its limit" if governing.serial else "the tolerance limit was out of bounds"
    return {
        "tolerance_limit": f"the tolerance limit of {subject} governs",
        "anneal": f"{broken} on {subject} after an anneal, which fails the dose before that anneal",
        "unit_failure": f"the failure of {unit} on {subject} governs" if governing.parameter else f"{unit} governs",
        "unit_missing": f"the readings of {unit} stop early with no status",
        "pass_count": "enough units passed to show it for any distribution",
        "end_of_test": "no limit was crossed up to that dose, and nothing is extrapolated beyond it",
    }[governing.cause or "end_of_test"]
