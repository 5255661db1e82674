"""A project's orbit as a kind of run."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet

from analysis.environment.mission import OrbitResult, analyze_orbit
from analysis.environment.options import OrbitOptions
from analysis.environment.orbit_flux import OrbitFlux
from analysis.results import from_json
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.core.charts import GREY, INK, Axis, Chart, Rule, Series, colour
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.projects.models import Project
from rhaweb.projects.models.projects import scope_of

_DEPTH = "Aluminium (mm)"
# Each table of a result, with its title and its columns' headers.
TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "dose_depth": (
        "Dose against shielding",
        {
            "shielding_mm": _DEPTH,
            "total_krad": "Total (krad(Si)) in {years}",
            "electrons_krad": "Electrons (krad(Si))",
            "bremsstrahlung_krad": "Bremsstrahlung (krad(Si))",
            "trapped_protons_krad": "Trapped protons (krad(Si))",
            "solar_protons_krad": "Solar protons (krad(Si))",
            "proton_fluence_cm2": "50 MeV proton equivalent fluence (cm-2) in {years}",
        },
    ),
    "trapped_protons": ("Trapped protons", {"energy_mev": "Energy (MeV)", "flux_cm2_s": "Integral flux (/cm2/s)"}),
    "trapped_electrons": (
        "Trapped electrons",
        {"energy_mev": "Electron energy (MeV)", "flux_cm2_s": "Integral flux (/cm2/s)"},
    ),
    "solar_protons": (
        "Solar protons",
        {"energy_mev": "Energy (MeV)", "fluence_cm2": "Integral fluence (/cm2) in {years}"},
    ),
    "let_spectrum": (
        "Cosmic rays behind the shield",
        {"let": "LET (MeV cm2/mg)", "flux_m2_s_sr": "Integral flux (/m2/s/sr)"},
    ),
    "proton_spectrum": (
        "Protons behind the shield",
        {"energy_mev": "Energy (MeV)", "flux_m2_s_sr": "Integral flux (/m2/s/sr)"},
    ),
}
_EARLIER_RUNS_SEARCHED = 20


@register
class OrbitEnvironment(Kind):
    name = "orbit"
    title = "Environment of the orbit"
    subject_field = "project"
    options = OrbitOptions
    method_version = 1

    def subjects(self, user: User) -> QuerySet[Project]:
        return Project.objects.visible_to(user)

    def scope(self, subject: Project) -> str:
        return subject.scope

    def gather(self, subject: Project, options: OrbitOptions) -> dict[str, Any]:
        return {"project": subject.pk}

    def compute(self, inputs: Mapping[str, Any], options: OrbitOptions, progress: Progress) -> OrbitResult:
        earlier = Run.objects.filter(
            kind=self.name, scope=scope_of(inputs["project"]), method_version=self.method_version
        )
        stored = earlier.exclude(finished_at=None).order_by("-id").values_list("stored_result__fluxes", flat=True)
        known = [from_json(OrbitFlux, flux) for fluxes in stored[:_EARLIER_RUNS_SEARCHED] for flux in fluxes]
        return analyze_orbit(options, known, progress)

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        project, result, mm = run.subject, run.result, run.options["shielding_mm"]
        return {
            "charts": [
                _dose_chart(result, project, mm),
                _fluence_chart(result, project, mm),
                *_spectrum_charts(result, mm),
            ],
            "tables": [(name, title) for name, (title, _) in TABLES.items()],
            "points": [
                point for point in result["dose_depth"] if point["shielding_mm"] in (0.5, 1, 2, 3, 4, 5, 7, 10, 20)
            ],
            "is_in_use": project.orbit_run_id == run.pk,
            "project": project,
        }


def _line(name: str, rows: list[dict[str, float]], x: str, y: str, ink: str, floor: float = 0) -> list[Series]:
    """None where it has nothing to show on a logarithmic axis."""
    shown = [row for row in rows if row[y] > floor]
    return [Series(name, [row[x] for row in shown], [row[y] for row in shown], "line", ink)] if shown else []


def _imported(curve: Any, values: list[float], scale: float) -> Series:
    years = f", for {curve.stated_years:.3g} years" if curve.stated_years and scale == 1 else ""
    return Series(f"Imported: {curve}{years}", curve.depths_mm, [scale * value for value in values], "dashed", GREY)


def _dose_chart(result: Mapping[str, Any], project: Project, mm: float) -> Chart:
    rows = result["dose_depth"]
    series, floor = _line("Total", rows, "shielding_mm", "total_krad", INK), rows[-1]["total_krad"] / 100
    for at, name in enumerate(("electrons", "bremsstrahlung", "trapped_protons", "solar_protons")):
        series += _line(
            name.replace("_", " ").capitalize(), rows, "shielding_mm", f"{name}_krad", colour(at), floor
        )
    if curve := project.dose_curve:
        series.append(_imported(curve, curve.doses_krad, project.dose_curve_scale))
    axes = Axis("Aluminium, mm", log=True), Axis("Dose, krad(Si)", log=True)
    return Chart("Dose against shielding", *axes, series, [Rule(f"{mm:g} mm", mm, colour=GREY)])


def _fluence_chart(result: Mapping[str, Any], project: Project, mm: float) -> Chart:
    series = _line("Trapped and solar protons", result["dose_depth"], "shielding_mm", "proton_fluence_cm2", INK)
    if curve := project.fluence_curve:
        series.append(_imported(curve, curve.fluences_cm2, project.fluence_curve_scale))
    axes = Axis("Aluminium, mm", log=True), Axis("50 MeV protons/cm²", log=True)
    return Chart("Displacement damage against shielding", *axes, series, [Rule(f"{mm:g} mm", mm, colour=GREY)])


def _spectrum_charts(result: Mapping[str, Any], mm: float) -> list[Chart]:
    energy, let = Axis("Energy, MeV", log=True), Axis("LET, MeV cm²/mg", log=True)
    outside, inside = Axis("Flux above it, per cm² s", log=True), Axis("Flux above it, per m² s sr", log=True)
    trapped = _line("Protons", result["trapped_protons"], "energy_mev", "flux_cm2_s", colour(2), 1e-3)
    trapped += _line("Electrons", result["trapped_electrons"], "energy_mev", "flux_cm2_s", colour(0), 1e-3)
    solar = _line("Solar protons", result["solar_protons"], "energy_mev", "fluence_cm2", colour(3))
    ions = _line("Cosmic rays", result["let_spectrum"], "let", "flux_m2_s_sr", INK)
    protons = _line("Protons", result["proton_spectrum"], "energy_mev", "flux_m2_s_sr", INK)
    charts = (
        Chart("Trapped particles", energy, outside, trapped),
        Chart("Solar protons over the mission", energy, Axis("Fluence above it, per cm²", log=True), solar),
        Chart(f"Cosmic rays behind {mm:g} mm", let, inside, ions),
        Chart(f"Trapped and cosmic-ray protons behind {mm:g} mm", energy, inside, protons),
    )
    return [chart for chart in charts if chart.series]
