"""A test plan as a PDF for the lab, and as a workbook to fill in."""

from collections.abc import Iterator

from django.http import Http404, HttpResponseBase
from django.utils.text import slugify

from analysis.results import from_json
from analysis.tid import PlanResult
from analysis.tid.evidence import CONTROL, FUNCTIONAL
from analysis.tid.phrases import dose
from analysis.tid.planning.records import PlannedParameter, Procedure
from analysis.wording import counted, figure, upper_bound
from rhaweb.analyses.models import Run
from rhaweb.core.errors import Conflict
from rhaweb.core.http import download
from rhaweb.core.pdf import Document
from rhaweb.formats.writing import write_xlsx

PLAN_FILES = ("pdf", "xlsx")
_COLUMNS = (
    *("part", "lot", "serial", "bias", "dose_krad", "anneal", "parameter", "unit", "min", "max", "value"),
    *("dose_rate_rad_s", "test_date"),
)
_INSTRUCTIONS = (
    "Read every unit and control before irradiation, after each step and after each anneal.",
    "In the workbook, fill in the column value. For the parameter Functional, write pass or fail.",
    "Correct any dose, dose rate, bias or serial that differed from this plan. The workbook is the record.",
    "If a unit stops working, write fail for it at that step. Do not replace it.",
)


def plan_file(run: Run, file_type: str) -> HttpResponseBase:
    if run.kind != "plan" or file_type not in PLAN_FILES:
        raise Http404("A test plan comes as pdf or xlsx.")
    plan = from_json(PlanResult, run.result)
    if not (plan and plan.procedure):
        raise Conflict("There is no plan yet. It needs a mission dose, and its analysis must have ended.")
    name = slugify(f"test plan {plan.part} {plan.flight_lot}")
    if file_type == "pdf":
        return download(_pdf(plan, plan.procedure, run.options["marking"]), f"{name}.pdf", "application/pdf")
    return download(write_xlsx(_COLUMNS, _rows(plan, plan.procedure)), f"{name}.xlsx")


def _pdf(plan: PlanResult, steps: Procedure, marking: str) -> bytes:
    document = Document(f"Total-dose test plan: {plan.part}", marking=marking)
    document.answer(f"{plan.chosen}. To pass: {steps.pass_criterion[0].lower()}{steps.pass_criterion[1:]}")
    each = " under each bias" * (len(steps.biases) > 1)
    document.facts(
        [
            ("Part", plan.part),
            ("Lot", plan.flight_lot or "Not named. Write it in the workbook."),
            ("Mission dose", dose(plan.mission_krad or 0)),
            ("Required, with margin", f"{upper_bound(plan.required_krad or 0)} krad(Si)"),
            *([("Overtest factor", upper_bound(plan.overtest_factor))] if plan.overtest_factor else []),
            (
                "Units",
                f"{steps.units} drawn at random from the lot{each}, and {counted(steps.controls, 'control')}",
            ),
            ("Bias", "; ".join(bias or "As in the earlier tests" for bias in steps.biases)),
            ("Dose rate", steps.dose_rate),
            ("Dose steps, krad(Si)", ", ".join(map(figure, steps.steps_krad))),
            ("Anneals, under bias", ", then ".join(steps.anneals)),
        ]
    )
    document.heading("Parameters and limits")
    document.table(
        ("Parameter", "Unit", "Lowest", "Highest"),
        (
            (one.name, one.unit, *(None if limit is None else f"{limit:.10g}" for limit in (one.min, one.max)))
            for one in _with_function(steps)
        ),
    )
    document.heading("For the lab")
    document.bullets(_INSTRUCTIONS)
    notes = [plan.assumption * bool(plan.overtest_factor), *(warning.message for warning in plan.warnings)]
    if any(notes):
        document.heading("What the plan rests on")
        document.bullets(filter(None, notes))
    document.signatures(("Radiation engineer", "Test lab"))
    return document.render()


def _with_function(steps: Procedure) -> tuple[PlannedParameter, ...]:
    return (*steps.parameters, PlannedParameter(FUNCTIONAL, "", None, None))


def _rows(plan: PlanResult, steps: Procedure) -> Iterator[tuple[object, ...]]:
    biases = [*(bias for bias in steps.biases for _ in range(steps.units)), *[CONTROL] * steps.controls]
    stages = [(krad, "") for krad in (0, *steps.steps_krad)]
    stages += [(steps.steps_krad[-1], anneal) for anneal in steps.anneals]
    for krad, anneal in stages:
        for serial, bias in enumerate(biases, 1):
            for one in _with_function(steps):
                reading = (serial, bias, krad, anneal, one.name, one.unit, one.min, one.max, None)
                yield plan.part, plan.flight_lot, *reading, steps.dose_rate_rad_s, None
