from typing import Any

from django import forms

from analysis.statements import WEIBULL_FIELDS, level_fields
from rhaweb.catalog.forms import PartField
from rhaweb.core.forms import DateInput, ModelForm, NumberField, reason_field
from rhaweb.formats.upload import Upload
from rhaweb.reports import files
from rhaweb.statements.models import CITED_FIELDS, Statement

_OF_A_CURVE = (*WEIBULL_FIELDS, "estimated_from_ions")
_OF_A_RATE = ("particle", "fluence_cm2", "supply_v", "temperature_c", *_OF_A_CURVE)
_CONDITIONS = {
    "TID": ("dose_rate_rad_s", "bias"),
    "TNID": ("particle", "energy_mev"),
    "SEL": _OF_A_RATE,
    "SEB": ("drain_v", "fluence_cm2", "temperature_c"),
    "SEGR": ("drain_v", "gate_v", "fluence_cm2", "temperature_c"),
    "SEU": (*_OF_A_RATE, "bits"),
    "SET": _OF_A_RATE,
    "SEFI": _OF_A_RATE,
}
_OF_A_TEST = ("units", "test_date", "test_year", "facility", "note")


class StatementForm(ModelForm):
    """Has only the fields of one effect, and any other that the statement already gives."""

    part = PartField(help_text="Its number in the catalogue.")
    lot = forms.CharField(max_length=100, required=False, help_text="If it is of one lot.")
    document = forms.FileField(required=False, allow_empty_file=True, help_text="The data sheet or paper itself.")
    reason = reason_field()

    class Meta:
        model = Statement
        fields = [name for name in CITED_FIELDS if name != "effect"]
        field_classes = {
            field.name: NumberField for field in Statement._meta.fields if field.get_internal_type() == "FloatField"
        }
        widgets = {"test_date": DateInput}

    def __init__(self, *args: Any, instance: Statement, **kwargs: Any) -> None:
        super().__init__(*args, instance=instance, **kwargs)
        effect = instance.effect
        first = ("part", "lot", "source", "citation", *level_fields(effect), *_CONDITIONS[effect])
        self.main = [*(name for name in first if name not in (*_OF_A_CURVE, "bits")), "document"]
        self.main += ["reason"] * bool(instance.pk)
        self.more = [name for name in dict.fromkeys((*first, *instance.stated, *_OF_A_TEST)) if name in self.fields]
        self.more = [name for name in self.more if name not in self.main]
        self.fields = {name: self.fields[name] for name in (*self.main, *self.more)}
        if instance.part_id:
            self.initial.update(part=instance.part.number, lot=instance.lot.number if instance.lot else "")

    def _post_clean(self) -> None:
        """The service checks the statement, whose faults may name a field that this form does not have."""

    @property
    def values(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if name not in ("document", "reason")}
        return given | {"effect": self.instance.effect}

    @property
    def upload(self) -> Upload | None:
        file = self.cleaned_data["document"]
        return None if file is None else files.received([file])[0]
