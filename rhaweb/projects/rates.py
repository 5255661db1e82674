"""The single-event rates of lines in their project's environment."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from analysis.environment.mission import spectra_behind
from analysis.environment.orbit_flux import OrbitFlux
from analysis.results import as_json, from_json
from analysis.wording import upper_bound
from rhaweb.analyses.rates import CurveRate, PartRate, part_rates, start_missing_rates, with_rate_evidence
from rhaweb.analyses.services import options_of
from rhaweb.core.audit import fingerprint, serialized_write
from rhaweb.core.models import system_user
from rhaweb.core.recipes import hashed_fields
from rhaweb.environments.models import Environment
from rhaweb.projects.models import Line, Project


class LineRates:
    """Of some lines of one project. Under an orbit, each is behind its own shielding."""

    def __init__(self, project: Project, lines: Iterable[tuple[int | None, float | None]]) -> None:
        """`lines` holds each one's part id and shielding."""
        self.project = project
        self._lines = {(part, self.shielding_of(mm)) for part, mm in lines if part}

    def quiet(self, line: Line) -> PartRate | None:
        return self._quiet.get(self.shielding_of(line.shielding_mm), {}).get(line.part_id or 0)

    def in_flare(self, line: Line) -> PartRate | None:
        return self._in_flare.get(line.part_id or 0)

    def shielding_of(self, own_mm: float | None) -> float | None:
        """None where the project has chosen a spectrum, which has a shielding of its own."""
        project = self.project
        if project.environment_id or not project.orbit:
            return None
        return float(
            next(mm for mm in (own_mm, project.shielding_mm, project.orbit["shielding_mm"]) if mm is not None)
        )

    def start_missing(self, *, retry: bool) -> None:
        by = system_user()
        for _, environment, parts in self._environments:
            if not environment.pk:
                with serialized_write():
                    environment.pk = (
                        Environment.with_private.filter(name=environment.name).values_list("pk", flat=True).first()
                    )
                    environment.save()
            start_missing_rates(parts, environment, by=by, retry=retry)
        if self.project.flare_environment:
            start_missing_rates(self._parts, self.project.flare_environment, by=by, retry=retry)

    @cached_property
    def _parts(self) -> set[int]:
        return with_rate_evidence({part for part, _ in self._lines})

    @cached_property
    def _environments(self) -> list[tuple[float | None, Environment, set[int]]]:
        project, by_shielding = self.project, defaultdict(set)
        if not (project.environment_id or (project.orbit_run and project.orbit_run.result)):
            return []
        for part, mm in self._lines:
            if part in self._parts:
                by_shielding[mm].add(part)
        return [(mm, project.environment or _behind(project, mm or 0), parts) for mm, parts in by_shielding.items()]

    @cached_property
    def _quiet(self) -> dict[float | None, dict[int, PartRate]]:
        return {mm: part_rates(parts, environment) for mm, environment, parts in self._environments}

    @cached_property
    def _in_flare(self) -> dict[int, PartRate]:
        return part_rates(self._parts, flare) if (flare := self.project.flare_environment) else {}


def rates_of(lines: Iterable[Line]) -> dict[int, PartRate]:
    """By line id, for those that have evidence on single events, and an environment or an orbit."""
    by_project = defaultdict(list)
    for line in lines:
        by_project[line.project].append(line)
    found: dict[int, PartRate] = {}
    for project, own in by_project.items():
        rates = LineRates(project, [(line.part_id, line.shielding_mm) for line in own])
        found |= {line.pk: rate for line in own if (rate := rates.quiet(line))}
    return found


def orbit_key(project: Project) -> str:
    """Equal for missions with the same mean spectra, so that a new length of one orbit needs no new fit."""
    assert project.orbit_run
    options = options_of(project.orbit_run)
    phases = [(one.orbit_in(options.longitude_year), one.years / options.mission_years) for one in options.phases]
    return fingerprint([project.scope, project.orbit_run.method_version, as_json(phases)])[:12]


def _behind(project: Project, shielding_mm: float) -> Environment:
    """Unsaved, until a worker needs it for a fit."""
    assert project.orbit_run
    name = f"Orbit {orbit_key(project)} behind {shielding_mm:.12g} mm"
    if stored := Environment.with_private.filter(name=name).first():
        return stored
    result = project.orbit_result()
    fluxes = [from_json(OrbitFlux, flux) for flux in result["fluxes"]]
    content = list(map(hashed_fields, spectra_behind(options_of(project.orbit_run), fluxes, shielding_mm)))
    return Environment(name=name, scope=project.scope, content=content, content_sha256=fingerprint(content))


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
