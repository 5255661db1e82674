"""A project's orbit: what giving one changes, and taking its result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from analysis.environment.options import OrbitOptions
from analysis.results import FieldError, InputError, as_json
from rhaweb.analyses.services import start_run
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import User, system_user
from rhaweb.options import parse_options
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Project

_SOURCES = (
    ("dose_from_orbit", "dose_curve", "shielding_mm"),
    ("fluence_from_orbit", "fluence_curve", "fluence_shielding_mm"),
)


def with_orbit(before: Project, values: Mapping[str, Any], by: User) -> dict[str, Any]:
    """A project's new values, with all that follows from its orbit. It queues the run that they lack."""
    own = dict(values)
    given = (
        own["orbit"] if "orbit" in own else _for_new_length(before, own.get("mission_years", before.mission_years))
    )
    if given:
        own = _of_options(before, own, given, by) | {
            name: own[name] for name in own if name not in ("orbit", "mission_years")
        }
    elif "orbit" in own:
        own |= {"orbit": None, "orbit_run": None}
    has_orbit = bool(own.get("orbit", before.orbit))
    for flag, curve, shielding in _SOURCES:
        has_curve = bool(own.get(curve, getattr(before, curve)))
        own[flag] = has_orbit and (not has_curve or own.get(flag, curve not in own and getattr(before, flag)))
        if getattr(before, flag) and not (has_orbit or has_curve):
            # The figure that was last read off it stays, as if typed.
            own[shielding] = None
    return own


@serialized_write()
def take_result(project: Project) -> None:
    project = records.update(project, {}, by=system_user(), action="computed the orbit")
    project_changed.send(Project, project=project)


@serialized_write()
def compute_again(project: Project) -> None:
    """After a failure, or a correction of the method."""
    run = start_run("orbit", project, project.orbit or {}, by=system_user(), keep=True)[0]
    project = records.update(project, {"orbit_run": run}, by=system_user(), reason="The orbit is computed again.")
    project_changed.send(Project, project=project)


def _for_new_length(before: Project, years: float | None) -> dict[str, Any] | None:
    if not before.orbit or years == before.mission_years:
        return None
    if years is None or before.orbit["later_phases"]:
        raise ValidationError(
            {"mission_years": "The mission's length is that of its orbit's phases. Change it there."}
        )
    return {"years": years}


def _of_options(before: Project, own: Mapping[str, Any], given: Any, by: User) -> dict[str, Any]:
    """Options that name no orbit change the present one."""
    if not isinstance(given, dict):
        raise ValidationError({"orbit": 'Give an object, such as {"preset": "geostationary", "years": 15}.'})
    present = {} if given.keys() & {"preset", "apogee_km", "perigee_km"} else before.orbit or {}
    known = {"years": own.get("mission_years"), "shielding_mm": own.get("shielding_mm", before.shielding_mm)}
    try:
        options = parse_options(
            OrbitOptions, present | {name: value for name, value in known.items() if value} | given
        )
    except FieldError as error:
        raise FieldError(f"orbit.{error.field}", str(error)) from None
    except InputError as error:
        raise ValidationError({"orbit": str(error)}) from None
    if own.get("mission_years") not in (None, before.mission_years, options.mission_years):
        raise ValidationError({"mission_years": f"The orbit's phases last {options.mission_years:g} years."})
    # A stored preset would seem to stand for elements that were since changed.
    options = replace(
        options, preset="", later_phases=tuple(replace(one, preset="") for one in options.later_phases)
    )
    values = {"orbit": as_json(options), "mission_years": options.mission_years}
    values["orbit_run"] = start_run("orbit", before, values["orbit"], by=by, keep=True)[0]
    if not before.orbit:
        values |= {"dose_from_orbit": True, "fluence_from_orbit": True, "environment": None}
    for level, shielding in (("mission_krad", "shielding_mm"), ("proton_fluence_cm2", "fluence_shielding_mm")):
        if own.get(level) is None and (not before.orbit or getattr(before, shielding) is not None):
            values[shielding] = options.shielding_mm
    return values
