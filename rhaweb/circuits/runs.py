"""Which run is a circuit's result, and whether it still holds."""

from contextlib import suppress
from typing import NamedTuple

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from analysis.circuit import CircuitOptions
from analysis.results import InputError, as_json
from analysis.wording import figure
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.services import is_out_of_date
from rhaweb.circuits.models import Circuit
from rhaweb.core.audit import fingerprint
from rhaweb.core.errors import Conflict
from rhaweb.formats.circuit.tables import lifetime_of

KIND = "circuit"


class CircuitStatus(NamedTuple):
    run: Run | None
    out_of_date: bool

    @property
    def lifetime(self) -> str:
        return lifetime_of(self.run.result) if self.run and self.run.result else ""

    @property
    def under_the_orbit(self) -> str:
        """How the mission that was analysed is milder than the project's orbit. Empty if it is not."""
        if not (self.run and self.run.result and (project := self.run.subject.project).dose_from_orbit):
            return ""
        own = self.run.result["mission"]
        with suppress(InputError):
            krad, years = project.dose_at(own["shielding_mm"]), project.mission_years
            if (own["dose_krad"] or 0) < 0.99 * krad or (own["years"] or 0) < 0.99 * years:
                return (
                    f"The project's orbit gives {figure(krad)} krad(Si) in {figure(years)} years, and this result "
                    f"is for {figure(own['dose_krad'] or 0)} in {figure(own['years'] or 0)}. Change its mission."
                )
        return ""

    @property
    def state(self) -> str:
        if self.run is None:
            return "not_run"
        if self.out_of_date:
            return "out_of_date"
        if self.run.result is None:
            return "no_result" if self.run.status == "failed" else self.run.status
        if self.run.result["passed"] and self.under_the_orbit:
            return "mission_too_mild"
        return {True: "meets_mission", False: "falls_short", None: "no_limits"}[self.run.result["passed"]]


def runs_of(circuit: Circuit) -> QuerySet[Run]:
    return Run.objects.filter(kind=KIND, subject_id=circuit.pk).select_related("job").order_by("-id")


def status_of(circuit: Circuit) -> CircuitStatus:
    """Of the runs with no what-if, the newest on the present model and evidence, or else the newest."""
    defaults, rows = as_json(CircuitOptions()), runs_of(circuit).values_list("pk", "options", "inputs_sha256")
    hashes = {pk: sha256 for pk, options, sha256 in rows if defaults | options == defaults}
    if not hashes:
        return CircuitStatus(None, False)
    present = fingerprint(as_json(KINDS[KIND].gather(circuit, CircuitOptions())))
    fresh = [pk for pk, sha256 in hashes.items() if sha256 == present]
    run = runs_of(circuit).get(pk=max(fresh or hashes))
    return CircuitStatus(run, not fresh or run.method_corrected)


def standing_of(run: Run) -> CircuitStatus:
    return CircuitStatus(run, run.method_corrected or is_out_of_date(run))


def finished_run(circuit: Circuit, run_id: int | None) -> Run:
    """The run with that id, or the circuit's result."""
    run = status_of(circuit).run if run_id is None else get_object_or_404(runs_of(circuit), pk=run_id)
    if run is None:
        raise Conflict("The circuit has not been analysed yet.")
    if not run.finished_at:
        raise Conflict(f"The analysis has no result. {run.error or 'It has not ended yet.'}")
    return run
