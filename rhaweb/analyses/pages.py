"""A run as a part of a page: its options, and its result or its progress.

The options come from the query string, so that a result has an address. A finished run looks the same to every
user, so its HTML is cached.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from django.core.cache import cache
from django.forms import Select
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from analysis.results import InputError
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import KINDS, Kind
from rhaweb.analyses.services import code_version, start_run
from rhaweb.core.audit import fingerprint, latest_digest
from rhaweb.core.forms import OptionsForm
from rhaweb.core.http import Request

_KEPT_S = 3600
_LONGEST_KEPT = 500_000


@dataclass(frozen=True)
class Section:
    """The run that a page's address asks for. There is none if the form has errors.

    `about` is HTML that says which subject is shown, where the page has several.
    """

    kind: Kind
    form: OptionsForm
    run: Run | None
    about: str


def section(request: Request, kind_name: str, subject: Any, *, about: str = "") -> Section:
    kind, run = KINDS[kind_name], None
    form = _form(kind, request.GET)
    if form.is_valid():
        try:
            run, _ = start_run(kind.name, subject, form.values, by=request.user, retry=False)
        except InputError as error:
            form.add_error(None, str(error))
    return Section(kind, form, run, about)


def drawn(request: Request, sections: Iterator[Section]) -> dict[str, SafeString]:
    """The HTML of all the page's sections, by kind. The iterator is not started if they are in the cache."""
    # Until some record changes, the evidence is as it was and need not be gathered again.
    state = fingerprint([latest_digest(), code_version(), request.get_full_path()])
    if (keys := cache.get(state)) is not None:
        kept = {name: cache.get(key) for name, key in keys.items()}
        if all(kept.values()):
            return {name: SafeString(html) for name, html in kept.items()}
    found = {one.kind.name: _key_and_html(request, one) for one in sections}
    if all(key for key, _ in found.values()):
        cache.add(state, {name: key for name, (key, _) in found.items()}, _KEPT_S)
    return {name: SafeString(html) for name, (_, html) in found.items()}


def outcome(request: Request, run: Run) -> dict[str, Any]:
    shown = run.definition.present(run, request.GET) if run.finished_at else {}
    return shown | {"run": run, "result": run.result}


def _key_and_html(request: Request, shown: Section) -> tuple[str | None, str]:
    """Only a finished run has a key, since only its HTML is final."""
    kind, run, choices = shown.kind, shown.run, shown.kind.choices()
    key = None
    if run and run.finished_at:
        key = fingerprint([run.key, run.finished_at, request.get_full_path(), shown.about, choices])
        if html := cache.get(key):
            return key, html
    context = {"kind": kind, "form": shown.form, "about": shown.about}
    if run:
        context |= outcome(request, run) | _inputs_of_run(kind, json.dumps([run.options, choices]))
    else:
        context |= _inputs(kind, shown.form, choices)
    html = render_to_string("analyses/panel.html", context, request)
    if key and len(html) <= _LONGEST_KEPT:
        cache.add(key, html, _KEPT_S)
    return key, html


def _form(kind: Kind, *args: Any, **kwargs: Any) -> OptionsForm:
    # A page may hold several kinds with an option of the same name.
    return OptionsForm(kind.options, *args, auto_id=f"{kind.name}-%s", **kwargs)


@lru_cache(maxsize=256)
def _inputs_of_run(kind: Kind, options_and_choices: str) -> dict[str, Any]:
    """Inputs are slow to draw, and most runs have the same options."""
    options, choices = json.loads(options_and_choices)
    return _inputs(kind, _form(kind, initial=options), choices)


def _inputs(kind: Kind, form: OptionsForm, choices: Mapping[str, Any]) -> dict[str, Any]:
    for name, offered in choices.items():
        form.fields[name].widget = Select(choices=offered)

    def html(names: Iterable[str]) -> SafeString:
        return SafeString("".join(render_to_string("core/field.html", {"field": form[name]}) for name in names))

    others = [name for name in form.fields if name not in kind.main_options]
    return {"main_inputs": html(kind.main_options), "other_inputs": html(others)}
