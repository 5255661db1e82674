"""What a waiver or a line is judged by, in the form that a waiver freezes, and the analyses that go with it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from django.db.models import Q

from analysis.decisions.origin import ORIGIN_FIELDS, compare_origins
from analysis.decisions.recommendation import Case, Review
from analysis.decisions.rules import Rules
from analysis.results import InputError, as_json
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, LOW_RATE_LIMIT_RAD_S
from analysis.tid.evidence import Provenance
from analysis.tid.phrases import named
from analysis.wording import figure
from rhaweb.analyses.models import Flag, Run
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.services import options_of, start_run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.audit import fingerprint
from rhaweb.core.models import User
from rhaweb.core.recipes import hashed_fields
from rhaweb.options import parse_options
from rhaweb.projects.models import Line, Project, Waiver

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
    dose_krad = line.dose_in(project) if line else project.dose_at()
    shielding_mm = project.shielding_mm if not line or line.shielding_mm is None else line.shielding_mm
    files = []
    if line and line.local_krad:
        source = "The local dose of its parts-list line."
    elif project.dose_from_orbit and shielding_mm is not None:
        source = f"Behind {shielding_mm:g} mm of aluminium. {orbit_in_words(project)}"
    elif project.dose_curve and shielding_mm is not None:
        curve = project.dose_curve
        files.append([curve.file.name, curve.file.sha256])
        warnings = [warning["message"] for warning in curve.warnings]
        warnings += [f"It is scaled by {figure(project.dose_curve_scale)}."] * (project.dose_curve_scale != 1)
        source = " ".join([f"Behind {shielding_mm:g} mm of aluminium, on the curve {curve}.", *warnings])
    else:
        source = "The project's mission dose."
    of_dose = {"dose_krad": dose_krad, "dose_source": source, "dose_files": files}
    # A waiver that names no lot is still bound by a test of its line's.
    is_tested = (
        line
        and line.lot
        and (line.lot.reports.total_dose().exists() or line.lot.statements.filter(effect="TID").exists())
    )
    return part_terms(project, waiver.part, waiver.lot or (line.lot if line and is_tested else None)) | of_dose


def orbit_in_words(project: Project) -> str:
    """With its models and their limits."""
    result = project.orbit_result()
    notices = (one["message"] for one in (*result["warnings"], *result["limits"]))
    return " ".join(
        [f"It is computed for {result['mission']} (analysis {project.orbit_run_id}).", result["models"], *notices]
    )


def history_options(terms: Terms) -> dict[str, Any]:
    rules = _rules_for_its_part(terms)
    return {
        **_level(rules),
        "rdm": rules.bound_rdm,
        "min_lots": rules.min_lots,
        "eldrs_threshold": rules.eldrs_threshold,
        "flight_foundry": terms["flight"]["foundry"],
        "flight_process_revision": terms["flight"]["process_revision"],
        **({"breakpoint_margin": rules.alpha} if rules.alpha else {}),
    }


def plan_options(terms: Terms) -> dict[str, Any]:
    """Those of the fit."""
    options = history_options(terms) | {"flight_lot": terms["lot"] or ""}
    return {name: value for name, value in options.items() if name != "breakpoint_margin"}


def plan_terms(line: Line) -> tuple[dict[str, Any], Case]:
    """The options and the case of a line's test plan. Raises InputError if the line has no part or no dose."""
    if not line.part:
        raise InputError("Match the line to a part of the catalogue first.")
    terms = part_terms(line.project, line.part, line.lot) | {"dose_krad": line.dose_in(line.project)}
    options = plan_options(terms) | {"mission_krad": terms["dose_krad"], "sigma": line.stated_sigma}
    options["marking"] = line.project.marking
    inputs = KINDS["history"].gather(line.part, None)
    return options, replace(
        case_of(terms, inputs, Waiver.Basis.HISTORY), flight_lot=line.lot.number if line.lot else None
    )


def start_waiver_run(waiver: Waiver, terms: Terms, *, by: User, retry: bool = True) -> Run:
    if waiver.basis == Waiver.Basis.HISTORY:
        options = history_options(terms) | {"from_lot": waiver.from_lot}
    else:
        options = _similarity_options(terms) | {"shift_limit_percent": waiver.shift_limit_percent}
    kind = KINDS[waiver.basis]
    inputs = kind.gather(waiver.part, parse_options(kind.options, options))
    case = replace(case_of(terms, inputs, waiver.basis), attested=bool(waiver.provenance), flight_lot=terms["lot"])
    options["mission_krad"] = terms["dose_krad"]
    return start_run(waiver.basis, waiver.part, options, by=by, retry=retry, scope=waiver.audit_scope, case=case)[0]


def case_of(terms: Terms, inputs: Mapping[str, Any], basis: str) -> Case:
    unknown = as_json(Provenance())
    pooled = (one for one in inputs["reports"] if one.get("is_pooled", True) and not one["exclusion_reason"])
    tested = [unknown | report["provenance"] for report in pooled]
    return Case(
        rules=Rules(**terms["rules"]),
        dose_krad=terms["dose_krad"],
        technology=terms["technology"],
        origin=compare_origins(_flight(terms), tested, sifted=basis == Waiver.Basis.HISTORY),
    )


def with_flags(review: Review, terms: Terms) -> Review:
    return review.with_flags([message for _, message in sorted(terms["flags"].items())])


def unshown_origin(waiver: Waiver) -> str:
    """Why the records do not show that the flight lot shares the evidence's origin. Empty if attested."""
    origin = case_of(waiver.terms, waiver.run.inputs, waiver.basis).origin if waiver.run else None
    return origin.detail if origin and origin.status != "shown" and not waiver.provenance else ""


def changed_terms(then: Terms, now: Terms) -> Iterator[str]:
    """A sentence for each change that bears on a decision. A new name for a policy or a lot does not."""
    if now["dose_krad"] != then["dose_krad"]:
        yield f"The dose was {then['dose_krad']:.6g} krad(Si), and is now {now['dose_krad']:.6g}."
    if _rules_for_its_part(now) != _rules_for_its_part(then):
        same = now["policy"] == then["policy"]
        yield f"The policy {then['policy']} " + ("was edited." if same else f"gave way to {now['policy']}.")
    if now["criterion"] != then["criterion"]:
        yield "The part's failure criterion has changed."
    if now["technology"] != then["technology"]:
        yield f"The part's technology was {then['technology']}, and is now {now['technology']}."
    if now["lot"] and not then["lot"]:
        yield f"Its line now names the flight lot {now['lot']}, which has been tested."
    elif _flight(now) != _flight(then):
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


def _rules_for_its_part(terms: Terms) -> Rules:
    rules = replace(Rules(**terms["rules"]), small_test="allowed")  # It bears on no waiver.
    is_bipolar = terms["technology"] in BIPOLAR_TECHNOLOGIES
    return rules if is_bipolar else replace(rules, low_rate_only=False, low_rate_limit_rad_s=LOW_RATE_LIMIT_RAD_S)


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
    rules = _rules_for_its_part(terms)
    return {
        **_level(rules),
        "rdm": rules.bound_rdm,
        "suspect_percentile": rules.suspect_percentile,
        "out_of_family_percentile": rules.out_of_family_percentile,
        **({"dose_rate_class": "low"} if rules.demands_low_rate(terms["technology"]) else {}),
    }


def _level(rules: Rules) -> dict[str, Any]:
    return {name: getattr(rules, name) for name in ("probability", "confidence", "low_rate_limit_rad_s")}
