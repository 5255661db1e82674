from collections import Counter
from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet

from analysis.results import InputError
from analysis.see.evidence import BeamRun
from analysis.see.grouping import curve_key, split_into_curves
from rhaweb.analyses import beam_logs
from rhaweb.analyses.kinds.see import SeeRunOptions, SingleEvents, environment_of
from rhaweb.analyses.registry import register
from rhaweb.catalog.models import Part
from rhaweb.core.models import User


@register
class PooledSingleEvents(SingleEvents):
    """The curves that two or more logs of a part have in common."""

    name = "pooled_see"
    title = "Single-event effects, pooled"
    subject_field = "part"
    template = "analyses/kinds/see.html"

    def subjects(self, user: User) -> QuerySet[Any]:
        return Part.objects.all()

    def gather(self, subject: Any, options: SeeRunOptions) -> dict[str, Any]:
        each = beam_logs.snapshot_each(beam_logs.counted([subject.pk]), environment_of(options))
        if len(each) < 2:
            raise InputError(f"{subject} has fewer than two logs of beam runs to pool.")
        return beam_logs.joined(list(each.values()))

    def runs_in(self, inputs: Mapping[str, Any]) -> list[BeamRun]:
        curves = [curve.runs for report in inputs["reports"] for curve in split_into_curves(beam_logs.load(report))]
        keys = [curve_key(runs[0].particle, runs[0].effect, runs[0].full_condition) for runs in curves]
        logs = Counter(keys)
        return [run for key, runs in zip(keys, curves, strict=True) if logs[key] > 1 for run in runs]
