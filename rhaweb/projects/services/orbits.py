"""A project's orbit: what giving one changes, and taking its result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from analysis.environment.options import Orbit, OrbitOptions
from analysis.results import FieldError, InputError, as_json
from rhaweb.analyses.services import start_run
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import User, system_user
from rhaweb.options import parse_options
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Project

_NAMING = {"preset", "apogee_km", "perigee_km"}
_OF_ANY_ORBIT = ("solar_confidence", "shielding_mm", "longitude_year")
_SOURCES = (
    ("dose_from_orbit", "dose_curve", "shielding_mm"),
    ("fluence_from_orbit", "fluence_curve", "fluence_shielding_mm"),
)


def with_orbit(before: Project, values: Mapping[str, Any], by: User) -> dict[str, Any]:
    """A project's new values, with all that follows from its orbit. It queues the run that they lack."""
    own = dict(values)
    if "orbit" in own and own["orbit"] is None:
        if before.awaits_orbit:
            raise Conflict("The orbit is being computed. Remove it when that has ended.")
        own["orbit_run"] = None
    elif given := own.pop("orbit", None) or _for_new_length(before, own.get("mission_years", before.mission_years)):
        # A client that sends back all that it read has not chosen what it left alone.
        chosen = {name: value for name, value in own.items() if name != "mission_years"}
        changed = {name: value for name, value in chosen.items() if value != getattr(before, name, None)}
        own = chosen | _of_options(before, own, given, by) | (changed if before.orbit else chosen)
    has_orbit = bool(own.get("orbit", before.orbit))
    for flag, curve, shielding in _SOURCES:
        has_curve = bool(own.get(curve, getattr(before, curve)))
        own[flag] = has_orbit and (not has_curve or own.get(flag, curve not in own and getattr(before, flag)))
        if getattr(before, flag) and not (has_orbit or has_curve):
            # The figure that was last read off it stays, as if typed.
            own[shielding] = None
    return own | _one_shielding(before, own) if has_orbit else own


def _one_shielding(before: Project, own: Mapping[str, Any]) -> dict[str, Any]:
    """The orbit keeps the project's last shielding, at which every figure that is not typed is read off it."""

    def new(name: str) -> Any:
        return own.get(name, getattr(before, name))

    mm = new("shielding_mm") if own["dose_from_orbit"] and new("shielding_mm") else new("orbit")["shielding_mm"]
    values: dict[str, Any] = {"orbit": new("orbit") | {"shielding_mm": mm}}
    for (flag, _, shielding), level in zip(_SOURCES, ("mission_krad", "proton_fluence_cm2"), strict=True):
        follows = new(shielding) == getattr(before, shielding) == (before.orbit or {}).get("shielding_mm", mm)
        # A figure that was computed must not stay behind as if it were typed.
        is_loosened = new(shielding) is None is not getattr(before, shielding)
        is_loosened &= new(level) == getattr(before, level) and getattr(before, flag)
        if own[flag] and (follows or is_loosened or new(shielding) is new(level) is None):
            values[shielding] = mm
    return values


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
    stored = before.orbit or {}
    if stored.get("later_phases") and given.keys() & _NAMING and "later_phases" not in given:
        raise ValidationError({"orbit": "The mission has later phases. Give later_phases too, or an empty list."})
    present = {name: stored[name] for name in stored if name in _OF_ANY_ORBIT or not given.keys() & _NAMING}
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
    is_new = not stored or _orbits(options) != _orbits(parse_options(OrbitOptions, stored))
    if is_new:
        values |= {"dose_from_orbit": True, "fluence_from_orbit": True, "environment": None}
    for level, shielding in (("mission_krad", "shielding_mm"), ("proton_fluence_cm2", "fluence_shielding_mm")):
        is_typed = own.get(level) not in (None, stored and getattr(before, level))
        if not is_typed and (is_new or getattr(before, shielding) is not None):
            values[shielding] = options.shielding_mm
    return values


def _orbits(options: OrbitOptions) -> list[Orbit]:
    return [phase.orbit_in(options.longitude_year) for phase in options.phases]
