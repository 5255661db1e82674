"""What users have taught the reader about one lab's files."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write, snapshot
from rhaweb.core.models import Role, User
from rhaweb.formats.choices import for_the_next_file
from rhaweb.formats.decoding import is_encoding
from rhaweb.formats.problems import quoted
from rhaweb.formats.reports import ReadOptions
from rhaweb.options import parse_options
from rhaweb.reports.models import Lab

ANSWERS = ("dose_unit", "decimal_mark", "date_order", "encoding", "first_failures", "tilt")
HABITS = ("mapping", "layout", *ANSWERS)


@serialized_write()
def save_lab(name: str, options: Mapping[str, Any], *, by: User) -> Lab:
    """Adds the lab, or adds to its answers. An earlier answer yields only to a new one on the same point."""
    records.require_role(by, Role.ENGINEER)
    known = Lab.objects.filter(name__iexact=name).first()
    merged = _checked(_over(known.options if known else {}, _checked(options)))
    return (
        records.update(known, {"options": merged}, by=by)
        if known
        else records.create(Lab(name=name, options=merged), by=by)
    )


@serialized_write()
def edit_lab(lab: Lab, values: Mapping[str, Any], *, by: User, version: int | None = None) -> Lab:
    """The `options` among the values replace the lab's own."""
    records.require_role(by, Role.ENGINEER)
    if Lab.objects.filter(name__iexact=values.get("name")).exclude(pk=lab.pk).exists():
        raise ValidationError({"name": "Another lab has this name."})
    checked = {"options": _checked(values["options"])} if "options" in values else {}
    return records.update(lab, {**values, **checked}, by=by, version=version)


@serialized_write()
def delete_lab(lab: Lab, *, by: User) -> None:
    """Reports that were read with its answers stay as they are."""
    records.require_role(by, Role.ENGINEER)
    record_change(lab, "deleted", by=by, before=snapshot(lab))
    lab.delete()


def habits_in(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in HABITS}


def with_lab(lab: Lab | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """The lab's answers, under those given for this file. Its dose unit also yields to the file's cover."""
    saved = (lab.options if lab else {}).items()
    return _over({"usual_dose_unit" if name == "dose_unit" else name: value for name, value in saved}, options)


def _over(saved: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value not in (None, "")}
    if "mapping" in saved and isinstance(given.get("mapping"), dict):
        given["mapping"] = saved["mapping"] | given["mapping"]
    if "layout" in saved and isinstance(given.get("layout"), list):
        given["layout"] = saved["layout"] + given["layout"]
    return saved | given


def _checked(options: object) -> dict[str, Any]:
    """With the layout in the form that fits the lab's other files."""
    if not isinstance(options, Mapping) or set(options) - set(HABITS):
        raise ValidationError({"options": f"Give an object with any of: {', '.join(HABITS)}."})
    parsed = parse_options(ReadOptions, options)
    if parsed.encoding and not is_encoding(parsed.encoding):
        raise ValidationError(f"{quoted(parsed.encoding)} is not a text encoding. Give one such as cp1252.")
    latest = {mark.target: mark.stated() for mark in for_the_next_file(parsed.layout)}
    return {name: list(latest.values()) if name == "layout" else value for name, value in options.items()}
