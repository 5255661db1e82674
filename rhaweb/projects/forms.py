from typing import Any

from django import forms
from django.db.models import Q

from rhaweb.catalog.forms import PartField
from rhaweb.core.forms import FilesField, NumberField, OptionsForm, RecordForm, version_field
from rhaweb.core.models import User
from rhaweb.formats.dose_depth import CurveOptions
from rhaweb.formats.problems import BadCell
from rhaweb.formats.thickness import typed_thickness
from rhaweb.projects.models import Line, Policy, Project, Waiver
from rhaweb.projects.models.policies import RULE_FIELDS
from rhaweb.projects.models.waivers import LONGEST_TEXT

_UNITS = "In mm of aluminium, or with a unit: 100 mil, 1 g/cm2."


class ShieldingFormField(forms.CharField):
    def __init__(self, help_text: str) -> None:
        super().__init__(label="Shielding", required=False, max_length=None, help_text=f"{_UNITS} {help_text}")

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return typed_thickness(text) if text else None
        except BadCell as error:
            raise forms.ValidationError(error.question.message if error.question else str(error)) from None

    def prepare_value(self, value: Any) -> Any:
        return f"{value:.12g} mm" if isinstance(value, float) else value


class MembersField(forms.ModelMultipleChoiceField[User]):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, user: User) -> str:
        return f"{user} ({user.role if user.is_active else 'inactive'})"


def lot_field() -> forms.CharField:
    return forms.CharField(
        label="Flight lot",
        max_length=100,
        required=False,
        help_text="A new lot joins the catalogue, which all users see.",
    )


def text_field(label: str, help_text: str = "", *, required: bool = False) -> forms.CharField:
    return forms.CharField(
        label=label, widget=forms.Textarea, max_length=LONGEST_TEXT, required=required, help_text=help_text
    )


class ProjectForm(RecordForm):
    shielding_mm = ShieldingFormField("If given, the mission dose is read off the curve there.")
    members = MembersField(User.objects.none(), required=False, help_text="Nobody else sees the project.")

    class Meta:
        model = Project
        fields = [
            "name",
            "policy",
            "mission_krad",
            "shielding_mm",
            "environment",
            "marking",
            "description",
            "members",
        ]
        field_classes = {"mission_krad": NumberField}
        widgets = {"marking": forms.Textarea}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        environment: Any = self.fields["environment"]
        offered = environment.queryset.filter(Q(retired=False) | Q(pk=self.instance.environment_id))
        environment.queryset, environment.empty_label = offered.defer("content"), "None"
        members: Any = self.fields["members"]
        present = Q(pk__in=self.instance.members.all()) if self.instance.pk else Q(pk=None)
        members.queryset = User.objects.filter(Q(is_active=True) | present).order_by("username")
        if not self.instance.dose_curve_id:
            del self.fields["shielding_mm"]
            self.fields["mission_krad"].help_text = "Without margin. You can read it off a dose-depth curve later."


class AdoptionForm(forms.Form):
    member = forms.ModelChoiceField(
        User.objects.filter(is_active=True).exclude(role="viewer").order_by("username"), label="New member"
    )


class PolicyForm(RecordForm):
    class Meta:
        model = Policy
        fields = ["name", *RULE_FIELDS, "notes"]
        field_classes = {
            field.name: NumberField for field in Policy._meta.fields if field.get_internal_type() == "FloatField"
        }


class CurveForm(OptionsForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(CurveOptions, *args, **kwargs)
        self.fields = {
            "file": forms.FileField(label="Dose-depth curve", allow_empty_file=True),
            "shielding_mm": ShieldingFormField("If given, the mission dose is read off the curve there."),
            **self.fields,
        }


class ListFileForm(forms.Form):
    file = forms.FileField(
        label="Parts list",
        allow_empty_file=True,
        help_text="CSV or XLSX, from KiCad, Altium, Eagle or a spreadsheet.",
    )


class LineForm(RecordForm):
    part = PartField(label="Catalogue part", required=False, help_text="Its generic number, such as OP27.")
    lot_number = lot_field()
    shielding_mm = ShieldingFormField("Empty takes the project's mission dose.")
    field_order = ["number", "part", "lot_number"]

    class Meta:
        model = Line
        fields = [
            *("number", "part", "quantity", "shielding_mm", "local_krad", "criticality"),
            *("manufacturer", "description", "references", "not_sensitive_reason"),
        ]
        field_classes = {"local_krad": NumberField}
        widgets = {"references": forms.TextInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        line = self.instance
        self.initial["part"] = str(line.part or "")
        self.initial["lot_number"] = line.lot.number if line.lot else line.listed_lot
        # The service checks the lot against the part that is saved, and the form does not hold it.
        line.lot = None


class WaiverForm(RecordForm):
    part = PartField(help_text="Its number in the catalogue.")
    lot_number = lot_field()
    field_order = ["project", "part", "lot_number"]

    class Meta:
        model = Waiver
        fields = [
            *("project", "part", "basis", "from_lot", "shift_limit_percent"),
            *("usage", "failure_effect", "requirement", "rationale", "provenance"),
        ]
        field_classes = {"shift_limit_percent": NumberField}

    def __init__(self, *args: Any, user: User, fixed: bool, **kwargs: Any) -> None:
        """With `fixed`, the project and the part are settled."""
        super().__init__(*args, **kwargs)
        project: Any = self.fields["project"]
        project.queryset = Project.objects.visible_to(user).order_by("name")
        waiver = self.instance
        if waiver.part_id:
            self.initial.update(part=str(waiver.part), lot_number=waiver.lot.number if waiver.lot else "")
        waiver.lot = None
        project.disabled = self.fields["part"].disabled = fixed


class StepForm(forms.Form):
    seen_version = version_field()
    comment = text_field("Comment", "It stays on the record.")
    risk_acceptance = text_field(
        "Acceptance of risk", "To approve against the recommendation: which risk is accepted, and why."
    )

    def __init__(self, *args: Any, step: str, waiver: Waiver, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["seen_version"] = waiver.version
        self.fields["comment"].required = step in ("reject", "return", "revoke")
        if step != "approve" or waiver.recommendation in (None, "waiver_supported"):
            del self.fields["risk_acceptance"]


class CommentForm(forms.Form):
    comment = text_field("Add a comment", required=True)


class AttachmentForm(forms.Form):
    file = FilesField(label="Files to attach")
