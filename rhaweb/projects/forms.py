from typing import Any

from django import forms
from django.db.models import Q
from django.utils.text import slugify

from analysis.decisions.hazards import CONSEQUENCES
from analysis.decisions.states import HAZARDS, OTHER_HAZARDS
from analysis.environment.options import MOST_PHASES, OrbitOptions, Phase
from rhaweb.catalog.forms import PartField
from rhaweb.core.forms import FilesField, NumberField, OptionsForm, RecordForm, version_field
from rhaweb.core.models import User
from rhaweb.formats.dose_depth import CurveOptions
from rhaweb.formats.problems import BadCell
from rhaweb.formats.thickness import typed_thickness
from rhaweb.options import option_fields
from rhaweb.projects.models import Line, Policy, Project, Waiver
from rhaweb.projects.models.policies import RULE_FIELDS
from rhaweb.projects.models.waivers import LONGEST_TEXT
from rhaweb.projects.services.projects import CURVE_DURATIONS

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


def duration_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label="If a curve is for another length of mission",
        choices=[("", "Stop and ask"), *((name, words[1]) for name, words in CURVE_DURATIONS.items())],
        required=False,
        help_text="Solar protons do not scale with time, so a curve made for this mission is better.",
    )


def _numbers_of(model: Any) -> dict[str, Any]:
    return {field.name: NumberField for field in model._meta.fields if field.get_internal_type() == "FloatField"}


class ProjectForm(RecordForm):
    curve_duration = duration_field()
    out_of_scope = forms.MultipleChoiceField(
        label="Hazards out of scope",
        choices=[(name, HAZARDS[name]) for name in OTHER_HAZARDS],
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="No line is judged for these.",
    )
    field_order = ["name", "policy", "mission_krad", "shielding_mm", "mission_years", "curve_duration"]
    shielding_mm = ShieldingFormField("If given, the mission dose is read off the curve there.")
    members = MembersField(User.objects.none(), required=False, help_text="Nobody else sees the project.")

    class Meta:
        model = Project
        fields = [
            *("name", "policy", "mission_krad", "shielding_mm", "mission_years", "proton_fluence_cm2"),
            *("dose_from_orbit", "fluence_from_orbit"),
            *("environment", "flare_environment", "recovers_budget_per_day", "needs_action_budget_per_day"),
            *("out_of_scope", "out_of_scope_reason", "marking", "description", "members"),
        ]
        field_classes = _numbers_of(Project)
        widgets = {"marking": forms.Textarea}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("environment", "flare_environment"):
            environment: Any = self.fields[name]
            offered = environment.queryset.filter(Q(retired=False) | Q(pk=getattr(self.instance, f"{name}_id")))
            environment.queryset, environment.empty_label = offered.defer("content"), "None"
        if not (self.instance.dose_curve_id or self.instance.fluence_curve_id):
            del self.fields["curve_duration"]
        members: Any = self.fields["members"]
        present = Q(pk__in=self.instance.members.all()) if self.instance.pk else Q(pk=None)
        members.queryset = User.objects.filter(Q(is_active=True) | present).order_by("username")
        project = self.instance
        for flag, curve in (
            ("dose_from_orbit", project.dose_curve_id),
            ("fluence_from_orbit", project.fluence_curve_id),
        ):
            if not (project.orbit and curve):
                del self.fields[flag]
        if project.orbit:
            self.fields["environment"].empty_label = "The orbit's"  # type: ignore[attr-defined]
        if not project.has_dose_curve:
            del self.fields["shielding_mm"]
            self.fields["mission_krad"].help_text = "Without margin. Leave it empty to give an orbit next."


class OrbitForm(OptionsForm):
    """The options, each later phase, and room for one more."""

    def __init__(self, data: Any, project: Project) -> None:
        initial = project.orbit or {"years": project.mission_years, "shielding_mm": project.shielding_mm or 2.54}
        super().__init__(OrbitOptions, data, initial=initial | {"seen_version": project.version})
        self.fields["seen_version"] = version_field()
        later: list[dict[str, Any]] = initial.get("later_phases", [])
        self.prefixes = ["", *(f"later_phases.{at}." for at in range(min(len(later) + 1, MOST_PHASES - 1)))]
        for prefix, phase in zip(self.prefixes[1:], [*later, {}], strict=False):
            self.fields.update({prefix + name: field for name, field in OptionsForm(Phase).fields.items()})
            self.initial.update({prefix + name: value for name, value in phase.items()})
        if (project.dose_curve_id and not project.dose_from_orbit) or (
            project.fluence_curve_id and not project.fluence_from_orbit
        ):
            self.fields.update({"curve_duration": duration_field()} if project.orbit else {})

    @property
    def phases(self) -> list[list[Any]]:
        return [[self[prefix + one.name] for one in option_fields(Phase)] for prefix in self.prefixes]

    @property
    def of_the_mission(self) -> list[Any]:
        return [self[one.name] for one in self.options[len(option_fields(Phase)) :]]

    @property
    def values(self) -> dict[str, Any]:
        first, *later = map(self._phase, self.phases)
        others = {
            field.name: value
            for field in self.of_the_mission
            if (value := self.cleaned_data[field.name]) is not None
        }
        return {"preset": ""} | first | others | {"later_phases": list(filter(None, later))}

    def _phase(self, fields: list[Any]) -> dict[str, Any]:
        """A preset replaces the elements that were left as they stood."""
        given = {field.name.rpartition(".")[2]: (self.cleaned_data[field.name], field.name) for field in fields}
        is_old = {name for name, (_, own) in given.items() if given["preset"][0] and own not in self.changed_data}
        return {
            name: value
            for name, (value, _) in given.items()
            if value not in (None, "") and name not in is_old - {"years"}
        }


class AdoptionForm(forms.Form):
    member = forms.ModelChoiceField(
        User.objects.filter(is_active=True).exclude(role="viewer").order_by("username"), label="New member"
    )


class PolicyForm(RecordForm):
    class Meta:
        model = Policy
        fields = ["name", *RULE_FIELDS, "notes"]
        field_classes = _numbers_of(Policy)


class CurveForm(OptionsForm):
    def __init__(self, *args: Any, options: type[Any] = CurveOptions, **kwargs: Any) -> None:
        super().__init__(options, *args, **kwargs)
        self.fields = {
            "file": forms.FileField(label="Curve", allow_empty_file=True),
            "shielding_mm": ShieldingFormField("If given, the mission's figure is read off the curve there."),
            "curve_duration": duration_field(),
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
            *("number", "part", "quantity", "shielding_mm", "local_krad", "criticality", "stated_sigma"),
            *("manufacturer", "description", "references", "category", "not_sensitive_reason", "notes"),
        ]
        field_classes = {"local_krad": NumberField, "stated_sigma": NumberField}
        widgets = {"references": forms.TextInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        line = self.instance
        self.initial["part"] = str(line.part or "")
        self.initial["lot_number"] = line.lot.number if line.lot else line.listed_lot
        # The service checks the lot against the part that is saved, and the form does not hold it.
        line.lot = None


class UseForm(RecordForm):
    """How a line uses its part, with a consequence and a mitigation for each effect that has a rate."""

    class Meta:
        model = Line
        fields = [
            *("supply_v", "temperature_c", "drain_v", "gate_off_v", "rated_v", "tolerated_transient_us"),
            "local_fluence_cm2",
        ]
        field_classes = _numbers_of(Line)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        line = self.instance
        self.effects = sorted({*line.responses, *(row["effect"] for row in line.hazards["upsets"]["rates"])})
        for effect in self.effects:
            given = line.responses.get(effect, {})
            self.fields[f"consequence-{slugify(effect)}"] = forms.ChoiceField(
                label=f"Consequence of {effect}",
                choices=[("", "Not stated"), *CONSEQUENCES.items()],
                required=False,
                initial=given.get("consequence"),
            )
            self.fields[f"mitigation-{slugify(effect)}"] = forms.CharField(
                label=f"Mitigation of {effect}", max_length=2000, required=False, initial=given.get("mitigation")
            )

    @property
    def values(self) -> dict[str, Any]:
        responses = {
            effect: {name: self.cleaned_data[f"{name}-{slugify(effect)}"] for name in ("consequence", "mitigation")}
            for effect in self.effects
        }
        return super().values | {"responses": responses}


class WaiverForm(RecordForm):
    part = PartField(help_text="Its number in the catalogue.")
    lot_number = lot_field()
    field_order = ["project", "part", "lot_number"]

    class Meta:
        model = Waiver
        fields = [
            *("project", "part", "basis", "from_lot", "shift_limit_percent"),
            *(
                "usage",
                "failure_effect",
                "requirement",
                "rationale",
                "provenance",
                "mission_chance",
                "accepted_risk",
            ),
        ]
        field_classes = _numbers_of(Waiver)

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
        unused: tuple[str, ...] = ("mission_chance", "accepted_risk")
        if waiver.is_on_mitigation:
            unused = ("basis", "from_lot", "shift_limit_percent", "provenance")
            self.fields["rationale"].label = "The protection"
            self.fields["rationale"].help_text = "What detects the event, and what keeps it from doing harm."
        else:
            basis: Any = self.fields["basis"]
            basis.choices = [choice for choice in basis.choices if choice[0] != Waiver.Basis.MITIGATION]
        self.fields = {name: field for name, field in self.fields.items() if name not in unused}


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
