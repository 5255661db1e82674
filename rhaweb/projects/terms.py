"""What a waiver or a line is judged by, in the form that a waiver freezes, and the analyses that go with it."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from django.db.models import Q

from analysis.results import as_json
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.evidence import Provenance
from analysis.tid.phrases import named
from analysis.tid.policy.history import review_history
from analysis.tid.policy.origin import ORIGIN_FIELDS, compare_origins
from analysis.tid.policy.review import Case
from analysis.tid.policy.rules import Rules
from analysis.tid.policy.similarity import review_similarity
from analysis.tid.qualification.result import Recommendation
from rhaweb.analyses.models import Flag, Run
from rhaweb.analyses.services import options_of, start_run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.audit import fingerprint
from rhaweb.core.models import User
from rhaweb.core.recipes import hashed_fields
from rhaweb.projects.models import Project, Waiver

Terms = Mapping[str, Any]


def open_flags(part: Part) -> list[Flag]:
    concerning = Q(part=part) | Q(lot__part=part)
    if part.process_id:
        concerning |= Q(process=part.process_id, part=None, lot=None)
    return [flag for flag in Flag.objects.open().filter(concerning).order_by("id") if not flag.is_harder_lot]


def flag_terms(part: Part) -> dict[str, Any]:
    return {"flags": {str(flag.pk): flag.message for flag in open_flags(part)}}


def part_terms(project: Project, part: Part, lot: Lot | None) -> dict[str, Any]:
    return {
        "policy": project.policy.name,
        "rules": hashed_fields(project.policy.rules),
        "part": part.number,
        "technology": part.known_technology,
        "criterion": part.criterion,
        "lot": lot.number if lot else None,
        "flight": {name: str(getattr(lot, name, None) or "") for name in ORIGIN_FIELDS},
        **flag_terms(part),
    }


def waiver_terms(waiver: Waiver) -> dict[str, Any]:
    """As they are now. Raises InputError if the waiver's line has no dose."""
    project = waiver.project
    line = waiver.line if waiver.line and waiver.line.part_id == waiver.part_id else None
    dose_krad = line.dose_in(project) if line else project.mission_krad
    shielding_mm = project.shielding_mm if not line or line.shielding_mm is None else line.shielding_mm
    files = []
    if line and line.local_krad:
        source = "The local dose of its parts-list line."
    elif project.dose_curve and shielding_mm is not None:
        curve = project.dose_curve
        files.append([curve.file.name, curve.file.sha256])
        cautions = [warning["message"] for warning in curve.warnings]
        source = " ".join([f"Behind {shielding_mm:g} mm of aluminium, on the curve {curve}.", *cautions])
    else:
        source = "The project's mission dose."
    of_dose = {"dose_krad": dose_krad, "dose_source": source, "dose_files": files}
    return part_terms(project, waiver.part, waiver.lot) | of_dose


def history_options(terms: Terms) -> dict[str, Any]:
    rules = Rules(**terms["rules"])
    return {
        **_level(rules),
        "rdm": rules.bound_rdm,
        "min_lots": rules.min_lots,
        "eldrs_threshold": rules.eldrs_threshold,
        "flight_foundry": terms["flight"]["foundry"],
        "flight_process_revision": terms["flight"]["process_revision"],
        **({"breakpoint_margin": rules.alpha} if rules.alpha else {}),
    }


def lot_options(rules: Rules) -> dict[str, Any]:
    chosen = {name: getattr(rules, name) for name in ("basis", "distribution", "eldrs_threshold")}
    return _level(rules) | chosen


def start_waiver_run(waiver: Waiver, terms: Terms, *, by: User) -> Run:
    if waiver.basis == Waiver.Basis.HISTORY:
        options = history_options(terms) | {"from_lot": waiver.from_lot}
    else:
        options = _similarity_options(terms) | {"shift_limit_percent": waiver.shift_limit_percent}
    options["mission_krad"] = terms["dose_krad"]
    return start_run(waiver.basis, waiver.part, options, by=by, scope=waiver.audit_scope)[0]


def case_of(terms: Terms, run: Run, *, attested: bool = False) -> Case:
    unknown = as_json(Provenance())
    tested = [unknown | report["provenance"] for report in run.inputs["reports"] if not report["exclusion_reason"]]
    return Case(
        rules=Rules(**terms["rules"]),
        dose_krad=terms["dose_krad"],
        technology=terms["technology"],
        origin=compare_origins(_flight(terms), tested, sifted=run.kind == Waiver.Basis.HISTORY),
        attested=attested,
        open_flags=[message for _, message in sorted(terms["flags"].items())],
    )


def review_of(terms: Terms, run: Run, *, attested: bool) -> Any:
    """As JSON, or None until the run has its result."""
    if run.result is None:
        return None
    review = review_history if run.kind == Waiver.Basis.HISTORY else review_similarity
    return as_json(review(run.result, case_of(terms, run, attested=attested)))


def changed_terms(then: Terms, now: Terms) -> Iterator[str]:
    """A sentence for each change that bears on a decision. A new name for a policy or a lot does not."""
    if now["dose_krad"] != then["dose_krad"]:
        yield f"The dose was {then['dose_krad']:.6g} krad(Si), and is now {now['dose_krad']:.6g}."
    if Rules(**now["rules"]) != Rules(**then["rules"]):
        same = now["policy"] == then["policy"]
        yield f"The policy {then['policy']} " + ("was edited." if same else f"gave way to {now['policy']}.")
    if now["criterion"] != then["criterion"]:
        yield "The part's failure criterion has changed."
    if now["technology"] != then["technology"]:
        yield f"The part's technology was {then['technology']}, and is now {now['technology']}."
    if _flight(now) != _flight(then):
        yield "The record of the flight lot's origin has changed."


def changed_evidence(run: Run, part: Part) -> list[str]:
    """A sentence for each way in which the run's inputs are no longer the present ones."""
    now = as_json(run.definition.gather(part, options_of(run)))
    if fingerprint(now) == run.inputs_sha256:
        return []
    old, new = (_reports_by_lot(inputs, part) for inputs in (run.inputs, now))
    lots = {
        "There is new evidence on {}.": [lot for lot in new if lot not in old],
        "The evidence on {} no longer counts.": [lot for lot in old if lot not in new],
        "The reports on {} were added to, corrected, excluded or included.": [
            lot for lot in new if lot in old and fingerprint(new[lot]) != fingerprint(old[lot])
        ],
    }
    found = [sentence.format(named("lot", names)) for sentence, names in lots.items() if names]
    return found or ["The limits, criteria or flags that the analysis uses have changed."]


def is_worse(then: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """Whether a review is worse than an earlier one: in its recommendation, or by a binding check that fails."""

    def stops(review: Mapping[str, Any]) -> set[str]:
        return {check["code"] for check in review["checklist"] if check["binding"] and check["passed"] is False}

    rank = get_args(Recommendation).index
    return rank(now["recommendation"]) < rank(then["recommendation"]) or bool(stops(now) - stops(then))


def _flight(terms: Terms) -> dict[str, str]:
    """Terms that were frozen before a field was added lack it."""
    return {name: terms["flight"].get(name, "") for name in ORIGIN_FIELDS}


def _reports_by_lot(inputs: Mapping[str, Any], part: Part) -> dict[str, list[Any]]:
    lots: dict[str, list[Any]] = {}
    for report in inputs["reports"]:
        name = report["lot"] if report["part_id"] == part.pk else f"{report['lot']} of {report['part']}"
        lots.setdefault(name, []).append(report)
    return lots


def _similarity_options(terms: Terms) -> dict[str, Any]:
    rules = Rules(**terms["rules"])
    low_rate = rules.low_rate_only and terms["technology"] in BIPOLAR_TECHNOLOGIES
    return {
        **_level(rules),
        "rdm": rules.bound_rdm,
        "suspect_percentile": rules.suspect_percentile,
        "out_of_family_percentile": rules.out_of_family_percentile,
        **({"dose_rate_class": "low"} if low_rate else {}),
    }


def _level(rules: Rules) -> dict[str, Any]:
    return {"probability": rules.probability, "confidence": rules.confidence}
