from typing import Any

from django import forms

from analysis.tid.options import CriterionOptions
from rhaweb.catalog.models import CRITERION_OPTIONS, Lot, Manufacturer, Named, Parameter, Part, Process
from rhaweb.catalog.services import LOT_TEXT_FIELDS
from rhaweb.core.forms import OptionsForm, ReasonForm, RecordForm, version_field


class PartField(forms.CharField):
    """A part by its number, since a catalogue is too long for a menu."""

    def to_python(self, value: Any) -> Any:
        if not (number := super().to_python(value)):
            return None
        if "\0" in number or not (part := Part.called(number).first()):
            raise forms.ValidationError("The catalogue has no part of this number. Add the part or a report first.")
        return part


class ManufacturerForm(RecordForm):
    class Meta:
        model = Manufacturer
        fields = ["name", "notes"]


class ProcessForm(RecordForm):
    class Meta:
        model = Process
        fields = ["name", "manufacturer", "technology", "notes"]


class PartForm(RecordForm):
    class Meta:
        model = Part
        fields = ["number", "description", "category", "manufacturer", "process", "technology", "guaranteed_krad"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if proposed := self.instance.proposed_category:
            self.initial["category"] = proposed
            self.fields["category"].help_text = "Proposed from the description. It says which hazards apply."


class CriterionForm(OptionsForm):
    seen_version = version_field()

    def __init__(self, part: Part, data: Any) -> None:
        initial = part.criterion | {"seen_version": part.version}
        super().__init__(CriterionOptions, data, only=CRITERION_OPTIONS, initial=initial)


class ParameterForm(RecordForm):
    class Meta:
        model = Parameter
        fields = ["name", "unit", "min", "max", "overrides_reports"]


class LotForm(RecordForm):
    class Meta:
        model = Lot
        fields = ["number", "manufacturer", "process", *LOT_TEXT_FIELDS]


class MergeForm(ReasonForm):
    def __init__(self, old: Named, data: Any) -> None:
        super().__init__(data)
        others = old.part.lots.select_related("part") if isinstance(old, Lot) else Manufacturer.objects.all()
        self.fields["into"] = (
            PartField(label="Merge into", help_text="The number of the part that stays.")
            if isinstance(old, Part)
            else forms.ModelChoiceField(others.exclude(pk=old.pk), label="Merge into", empty_label="–")
        )
        self.order_fields(["into"])
