"""A part's history under a policy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis.decisions.caveats import UNBIASED_ONLY
from analysis.decisions.flight_lot import LotTest, is_unbiased
from analysis.decisions.recommendation import Case, Check, Review, Support, bound_check, origin_check, review
from analysis.decisions.rules import LOWEST_SAFE_ALPHA, reaches
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.findings.records import Finding
from analysis.tid.phrases import dose, named, safe_dose, survival_claim
from analysis.tid.pooling.records import condition_label
from analysis.tid.qualification.result import PartHistory
from analysis.wording import counted, figure, lower_bound, percent, upper_bound

WIDEST_LOT_RATIO = 3
_SUDDEN = "The bound rests on drift. A sudden failure is covered only as far as the survivor bound, {}."
_ANSWERED_APART = ("too_few_lots", "provenance", "eldrs", "lots_unrelated")


def review_history(part: PartHistory | None, case: Case, flight_tests: Sequence[LotTest] = ()) -> Review:
    """`part` is None where there is no report."""
    if part is None:
        lead = f"No lot is tested, and the policy asks for {case.rules.min_lots}."
        claim = "This part has no test report"
        support = Support(
            waiver="waiver", claim=claim, bound_krad=None, typical_failure_krad=None, lots=0, lead=lead
        )
        checks = [Check("lots", "Enough lots", False, lead), bound_check(None, case), origin_check(case)]
        return review(support, checks, case, flight_tests)
    support = history_support(part)
    if case.rules.alpha and part.bound_basis == "models" and not _coded(part, "too_few_lots"):
        times = lower_bound((part.nominal_krad or 0) / case.dose_krad)
        claim = f"The most likely failure dose is {times} times the dose, against a breakpoint of"
        support = replace(support, claim=f"{claim} {figure(case.rules.alpha)}")
    return review(support, list(_checks(part, case)), case, flight_tests)


def history_support(part: PartHistory) -> Support:
    stops = [finding.message for finding in part.findings if finding.stops_waiver]
    claim, stopped_by = "This history gives no bound", ""
    if part.bound_krad:
        claim = survival_claim(ToleranceLevel(part.probability, part.confidence), part.bound_krad, "parts")
        if _coded(part, "too_few_lots"):
            claim = f"Provisionally, from {counted(part.lots, 'lot')}, {claim}"
        elif stops:
            stopped_by = "a finding stops" if len(stops) == 1 else f"{len(stops)} findings stop"
    return Support(
        waiver="waiver",
        claim=claim,
        bound_krad=part.bound_krad,
        typical_failure_krad=part.typical_failure_krad,
        mode_krad=part.mode_krad,
        nominal_krad=part.nominal_krad,
        lots=part.lots,
        lead="" if part.bound_krad else part.warnings[0].message,
        stops=stops,
        stopped_by=stopped_by,
        notes=list(_notes(part)),
    )


def needs_no_waiver(found: Review, case: Case) -> bool:
    """Whether the part may fly untested with no decision. Every check must pass on the records alone."""
    enough = case.rules.no_test_rdm is not None and reaches(found.rdm or 0, case.rules.no_test_rdm)
    return enough and found.recommendation == "waiver_supported" and all(check.passed for check in found.checklist)


def _notes(part: PartHistory) -> Iterator[str]:
    yield from (finding.message for finding in part.findings if finding.needs_attestation)
    counting = sorted((one for one in part.conditions if not one.set_aside), key=lambda one: not one.governs)
    if len(counting) > 1:
        bounds = (
            f"{safe_dose(one.bound_krad) if one.bound_krad else 'none'} from {counted(one.lots, 'lot')} "
            f"({condition_label(one.bias, one.dose_rate_class)})"
            for one in counting
        )
        yield f"Each condition is bounded alone, and the lowest governs: {'; '.join(bounds)}."
    if krad := _sudden_failure_krad(part):
        yield _SUDDEN.format(safe_dose(krad))
    if part.bad_lot_share:
        yield (
            f"With {counted(part.lots, 'lot')} and {percent(part.confidence)} confidence, up to "
            f"{upper_bound(100 * part.bad_lot_share)}% of lots could be bad in a way that this history has not "
            "seen."
        )


def _checks(part: PartHistory, case: Case) -> Iterator[Check]:
    rules = case.rules
    enough = f"{counted(part.lots, 'comparable lot')}, and the policy asks for {rules.min_lots}."
    yield _from_findings("lots", "Enough lots", _coded(part, "too_few_lots"), enough)
    shapes = [finding for finding in part.findings if finding.code not in _ANSWERED_APART]
    clean = "No outlier lot, process change, split population, thick tail, saturation or missing unit was found."
    variation = _from_findings("variation", "Variation is well behaved", shapes, clean)
    unjudged = part.lots < rules.min_lots and variation.passed
    yield replace(variation, passed=None, detail="The lots are too few to tell.") if unjudged else variation
    yield from _breakpoint_checks(part, case, rules.alpha) if rules.alpha else [bound_check(part.bound_krad, case)]
    yield _model_check(part)
    yield from _sudden_failure_check(part, case)
    yield _hardness_check(part, case)
    differs = [finding for finding in _coded(part, "provenance") if finding.stops_waiver]
    yield _from_findings("provenance", "Provenance is known", differs, "") if differs else origin_check(case)
    if part.lots:
        yield _dose_rate_check(part, case)
        yield from _sample_checks(part, rules.min_units)


def _coded(part: PartHistory, code: str) -> list[Finding]:
    return [finding for finding in part.findings if finding.code == code]


def _from_findings(code: str, label: str, findings: Sequence[Finding], otherwise: str) -> Check:
    """A finding that stops a waiver fails the check, and one that only cautions leaves it to the reviewer."""
    stopping = [finding for finding in findings if finding.stops_waiver]
    passed = False if stopping else None if findings else True
    return Check(code, label, passed, " ".join(finding.message for finding in stopping or findings) or otherwise)


def _breakpoint_checks(part: PartHistory, case: Case, alpha: float) -> Iterator[Check]:
    if nominal_krad := part.nominal_krad:
        detail = (
            f"The most likely failure dose is {'at least ' * (nominal_krad != part.mode_krad)}"
            f"{safe_dose(nominal_krad)}: a nominal RDM of {lower_bound(nominal_krad / case.dose_krad)}. "
            f"The policy asks for {figure(alpha)}."
        )
        yield Check("margin", "The margin is met", reaches(nominal_krad, alpha * case.dose_krad), detail)
    else:
        yield bound_check(None, case)
    detail = case.rules.warning or f"The breakpoint is {figure(alpha)}."
    if (risk := part.views.breakpoint) and part.alpha:
        detail += (
            f" At the highest dose that it allows, {dose(risk.mission_krad)}, the fitted model gives a chance "
            f"of {_chance(risk.risk)} that fewer than {percent(part.probability)} of parts have a tested "
            f"lot's margin, and of {_chance(risk.part_failure_chance)} that a part fails in flight. "
            f"This history needs an α of {upper_bound(part.alpha)} to hold {case.rules.level}."
        )
    yield Check("breakpoint", f"α is not under {LOWEST_SAFE_ALPHA}", not case.rules.warning, detail, binding=False)


def _chance(fraction: float) -> str:
    return f"{upper_bound(100 * fraction)}%" if fraction >= 1e-4 else "under 0.01%"


def _sudden_failure_krad(part: PartHistory) -> float | None:
    """The survivor bound, where drift has lifted the bound above it."""
    lifted = (one.drift.survivor_bound_krad for one in part.conditions if one.drift and one.bound_basis == "drift")
    return min((krad for krad in lifted if krad and krad < (part.bound_krad or 0)), default=None)


def _sudden_failure_check(part: PartHistory, case: Case) -> Iterator[Check]:
    if krad := _sudden_failure_krad(part):
        is_covered = reaches(krad, (case.rules.alpha or case.rules.bound_rdm) * case.dose_krad)
        detail = _SUDDEN.format(safe_dose(krad)) + " Judge whether this part can fail with no warning." * (
            not is_covered
        )
        yield Check("sudden_failure", "Sudden failure is covered", is_covered or None, detail, binding=False)


def _model_check(part: PartHistory) -> Check:
    if part.bound_basis == "drift":
        return Check("model", "A model fits", True, "The lot models are fitted to the room that the units used.")
    if part.bound_basis != "models":
        assumed = "The failures are too few or too alike for one, so the bound rests on an assumed spread."
        return Check("model", "A model fits", False, assumed if part.bound_basis else "None fits.", binding=False)
    best = f"The {str(part.best_model).replace('_', ' ')} model has the lowest AICc."
    return _from_findings("model", "A model fits", _coded(part, "lots_unrelated"), best)


def _hardness_check(part: PartHistory, case: Case) -> Check:
    label, ratio = "Hardness is neither low nor widely spread", part.lot_ratio
    if ratio is None:
        return Check("hardness", label, None, "Fewer than two lots have a mean failure dose.", binding=False)
    softest_krad = min(lot.mean_krad for lot in part.lots_used if lot.mean_krad)
    required_krad = case.rules.lot_rdm * case.dose_krad
    detail = (
        f"The softest lot's mean is {safe_dose(softest_krad)}, where under {dose(required_krad)} is low. "
        f"The hardest is {figure(ratio)} times the softest, where over {WIDEST_LOT_RATIO} is wide."
    )
    passed = reaches(softest_krad, required_krad) and ratio <= WIDEST_LOT_RATIO
    return Check("hardness", label, passed, detail, binding=False)


def _dose_rate_check(part: PartHistory, case: Case) -> Check:
    low = sum(each.lots for each in part.classes if each.dose_rate_class == "low")
    tested = f"The history has {counted(low, 'lot')} at low dose rate."
    is_bipolar = case.technology in BIPOLAR_TECHNOLOGIES
    clean = tested if is_bipolar or low else "The part is not recorded as having bipolar transistors."
    check = _from_findings("dose_rate", "Low dose rate is covered", _coded(part, "eldrs"), clean)
    if case.rules.demands_low_rate(case.technology) and low < case.rules.min_lots:
        detail = f"{tested} The policy counts no others for a bipolar part, and asks for {case.rules.min_lots}."
        return replace(check, passed=False, detail=detail)
    return check


def _sample_checks(part: PartHistory, min_units: int) -> Iterator[Check]:
    assumed = [warning.message for warning in part.warnings if warning.code == "n_assumed"]
    if min_units > 2 or assumed:
        small = [lot.lot for lot in part.lots_used if lot.n < min_units]
        detail = f"The policy asks for {min_units} units a lot"
        detail += f", which {named('lot', small)} did not have." if small else ", and each has them."
        passed = False if small else None if assumed else True
        yield Check("sample_size", "Each lot has enough units", passed, " ".join([detail, *assumed]), binding=False)
    if all(is_unbiased(condition.bias) for condition in part.conditions):
        yield Check("bias", "Biased units were tested", False, UNBIASED_ONLY, binding=False)
    if rebound := [warning.message for warning in part.warnings if warning.code == "rebound"]:
        yield Check("rebound", "Annealing makes no lot worse", False, " ".join(rebound), binding=False)
