from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from django import forms

from analysis.results import InputError
from analysis.see import evidence
from analysis.see.grouping import curves_open_to
from rhaweb.catalog.models import Technology
from rhaweb.core.forms import (
    DateInput,
    FilesField,
    FilesInput,
    ModelForm,
    NumberField,
    OptionsForm,
    reason_field,
    version_field,
)
from rhaweb.formats.marks import Mark
from rhaweb.formats.problems import Question
from rhaweb.formats.reports import ROLES, ReadOptions
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.reports import files
from rhaweb.reports.kinds import load_evidence
from rhaweb.reports.models import BEAM_RUN_FIELDS, TEST_FIELDS, BeamRun, Lab, Reading, Report, Summary, Unit
from rhaweb.reports.services.corrections import READING_FIELDS, SUMMARY_FIELDS, UNIT_FIELDS
from rhaweb.reports.services.labs import ANSWERS, with_lab
from rhaweb.reports.services.revisions import Choices, StoringPlan
from rhaweb.reports.sheet_view import describe

OF_THE_LOT = ("part", "lot", "manufacturer", "process", "technology", "dose_rate_rad_s", "particle", "energy_mev")


def _lab_field() -> "forms.ModelChoiceField[Lab]":
    return forms.ModelChoiceField(
        Lab.objects.all(), required=False, empty_label="–", help_text="Uses its saved layout."
    )


class FileOptionsForm(OptionsForm):
    lab = _lab_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(ReadOptions, *args, only=OF_THE_LOT, **kwargs)
        for option in self.options:
            self.fields[option.name].help_text = ""

    @property
    def lot_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in OF_THE_LOT] + [self["lab"]] * Lab.objects.exists()

    @property
    def values(self) -> Mapping[str, Any]:
        return with_lab(self.cleaned_data["lab"], super().values)


class UploadForm(FileOptionsForm):
    file = FilesField(label="Report", required=False, help_text="Pick several files if they make up one report.")
    pasted = forms.CharField(label="Cells from a spreadsheet", widget=forms.Textarea, required=False, strip=False)

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["file"]) == bool(self.cleaned_data["pasted"].strip()):
            raise forms.ValidationError("Either choose a file or paste cells.")

    def uploads(self) -> list[Upload]:
        return files.received(self.cleaned_data["file"]) or [
            Upload("pasted.tsv", self.cleaned_data["pasted"].encode())
        ]


class BulkForm(FileOptionsForm):
    file = FilesField(label="Reports", required=False)
    folder = FilesField(label="Or a whole folder", required=False, widget=FilesInput({"webkitdirectory": True}))

    def clean(self) -> None:
        in_folder = [file for file in self.cleaned_data.get("folder", []) if not file.name.startswith((".", "~$"))]
        self.cleaned_data["files"] = self.cleaned_data.get("file", []) + in_folder
        if not self.cleaned_data["files"]:
            raise forms.ValidationError("Choose some files or a folder.")


class AttachForm(forms.Form):
    part = forms.CharField(label="Part number", max_length=100)
    lot = forms.CharField(max_length=100)


class AnswersForm(OptionsForm):
    """All read options, the user's marks, and a field for each question about a mark."""

    lab = _lab_field()
    earlier = forms.ChoiceField(label="Reports that are already stored", required=False)
    allow_duplicate = forms.BooleanField(
        label="Store it although the same data are already stored",
        required=False,
        help_text="For a separate test. Within one lot, also choose which report to keep.",
    )
    drop_corrections = forms.BooleanField(label="Drop those corrections and exclusions", required=False)
    confirmed = forms.BooleanField(label="I have compared these numbers with the PDF", required=False)
    save_for_lab = forms.CharField(
        label="Save the layout for a lab",
        max_length=100,
        required=False,
        help_text="Type its name. Your choices on the sheet, and of units and formats, are added to its own.",
    )

    def __init__(
        self, data: Any, options: Mapping[str, Any], questions: Sequence[Question], earlier: Sequence[Report]
    ) -> None:
        super().__init__(ReadOptions, data, initial=dict(options))
        self.kept = {name: options[name] for name in ("mapping", "layout") if name in options}
        self.asked = {each.option if not each.mark else f"mark_{at}": each for at, each in enumerate(questions)}
        for name, question in self.asked.items():
            if question.mark:
                self.fields[name] = forms.CharField(label=question.message, required=False, max_length=200)
            else:
                self.fields[name].help_text = question.message
            if question.choices:
                self.fields[name].widget = forms.Select(choices=[("", "–"), *question.choices])
        self.replaceable = {str(report.pk): report for report in earlier}
        self.fields["earlier"].choices = [  # type: ignore[attr-defined]
            ("", "Replace only those of the same test"),
            ("keep", "Keep them all: this is a further test"),
            *((key, f"Replace report {key}, on {report.lot}") for key, report in self.replaceable.items()),
        ]

    @property
    def values(self) -> Mapping[str, Any]:
        values = {name: kept for name, kept in self.kept.items() if name not in self.data} | dict(super().values)
        answers = [
            question.mark.stated() | {question.fills: self.cleaned_data[name]}
            for name, question in self.asked.items()
            if question.mark and self.cleaned_data[name]
        ]
        if answers and isinstance(values.setdefault("layout", []), list):
            values["layout"] = [*values["layout"], *answers]
        return with_lab(self.cleaned_data["lab"], values)

    @property
    def choices(self) -> Choices:
        given = self.cleaned_data if self.is_valid() else {}
        return Choices(
            supersedes=self.replaceable.get(given.get("earlier", "")),
            keep_earlier=given.get("earlier") == "keep",
            allow_duplicate=given.get("allow_duplicate", False),
            drop_corrections=given.get("drop_corrections", False),
        )

    def choice_fields(self, plans: Sequence[StoringPlan]) -> list[forms.BoundField]:
        offered = {
            "earlier": self.replaceable,
            "allow_duplicate": any(plan.copy_of for plan in plans),
            "drop_corrections": any(plan.lost or plan.bypassed for plan in plans),
        }
        return [self[name] for name, applies in offered.items() if applies or self[name].value()]


class LabForm(OptionsForm):
    name = forms.CharField(max_length=100)
    seen_version = version_field()

    def __init__(self, data: Any, lab: Lab) -> None:
        initial = {**lab.options, "name": lab.name, "seen_version": lab.version}
        super().__init__(ReadOptions, data, only=ANSWERS, initial=initial)
        mapped = (
            Mark(kind="column", text=text, role=role) for text, role in lab.options.get("mapping", {}).items()
        )
        self.marks = {
            str(at): mark for at, mark in enumerate((*mapped, *parse_options(ReadOptions, lab.options).layout))
        }
        self.mapped = {str(at): header for at, header in enumerate(lab.options.get("mapping", {}))}
        self.fields["forget"] = forms.MultipleChoiceField(
            label="Saved choices. Tick those to forget",
            choices=[(key, describe(mark, ROLES)) for key, mark in self.marks.items()],
            widget=forms.CheckboxSelectMultiple if self.marks else forms.MultipleHiddenInput,
            required=False,
        )

    @property
    def summary(self) -> list[str]:
        answers = (
            f"{each.label}: {self.initial[each.name]}" for each in self.options if self.initial.get(each.name)
        )
        return [*answers, *(describe(mark, ROLES) for mark in self.marks.values())]

    @property
    def values(self) -> Mapping[str, Any]:
        kept = {key: mark for key, mark in self.marks.items() if key not in self.cleaned_data["forget"]}
        saved = {
            "mapping": {mark.text: mark.role for key, mark in kept.items() if key in self.mapped},
            "layout": [mark.stated() for key, mark in kept.items() if key not in self.mapped],
        }
        options = {**super().values, **{name: value for name, value in saved.items() if value}}
        return {"name": self.cleaned_data["name"], "options": options}


class SummaryForm(forms.Form):
    """The fields are named as the columns of a summary file."""

    part = forms.CharField(label="Part number", max_length=100)
    lot = forms.CharField(max_length=100)
    n = forms.IntegerField(
        label="Number of units", min_value=1, required=False, help_text="If unknown, 3 is assumed."
    )
    test_date = forms.DateField(widget=DateInput, required=False)
    dose_rate_rad_s = forms.FloatField(label="Dose rate, rad(Si)/s", required=False)
    manufacturer = forms.CharField(max_length=100, required=False)
    process = forms.CharField(max_length=100, required=False)
    technology = forms.ChoiceField(choices=Technology.choices, required=False)

    mean_krad = forms.FloatField(label="Mean failure dose, krad(Si)", required=False)
    sd_krad = forms.FloatField(label="Standard deviation, krad(Si)", required=False, help_text="Empty if unknown.")

    parameter = forms.CharField(max_length=100, required=False)
    dose_krad = forms.FloatField(label="At dose, krad(Si)", required=False)
    mean_shift_percent = forms.FloatField(label="Mean shift, %", required=False)
    sd_shift_percent = forms.FloatField(
        label="Standard deviation, %", required=False, help_text="Empty if unknown."
    )

    OF_DOSES = ("mean_krad", "sd_krad")
    OF_SHIFTS = ("parameter", "dose_krad", "mean_shift_percent", "sd_shift_percent")

    def clean(self) -> None:
        given = {name for name, value in self.cleaned_data.items() if value not in (None, "")}
        of_doses, of_shifts = given & set(self.OF_DOSES), given & set(self.OF_SHIFTS)
        complete = "mean_krad" in of_doses or of_shifts >= set(self.OF_SHIFTS[:3])
        if not self.errors and (not complete or (of_doses and of_shifts)):
            raise forms.ValidationError("Give either a mean failure dose, or a parameter, a dose and a mean shift.")


class CorrectionForm(ModelForm):
    reason = reason_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if rate := self.fields.get("dose_rate_rad_s"):
            rate.label = "Dose rate, rad(Si)/s"

    def _post_clean(self) -> None:
        """The service checks the values. The stored row stays as it is, so it is not updated here."""

    @property
    def values(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if name != "reason"}


class ReportCorrectionForm(CorrectionForm):
    class Meta:
        model = Report
        fields = tuple(name for name in TEST_FIELDS if name not in ("particle", "energy_mev"))
        widgets = {"test_date": DateInput}


class FluenceCorrectionForm(CorrectionForm):
    class Meta:
        model = Report
        fields = ("particle", "energy_mev", "test_date", "facility", "source", "standard", "condition")
        widgets = {"test_date": DateInput}


class LogCorrectionForm(CorrectionForm):
    class Meta:
        model = Report
        fields = ("test_date", "facility", "source", "standard")
        widgets = {"test_date": DateInput}


class BeamRunForm(CorrectionForm):
    class Meta:
        model = BeamRun
        fields = BEAM_RUN_FIELDS
        field_classes = dict.fromkeys(
            ("let", "energy_mev", "angle_deg", "fluence", "drain_v", "gate_v"), NumberField
        )


class AddedBeamRunForm(BeamRunForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.log = load_evidence(self.instance.report).runs
        for name in ("effect", "condition", "bits"):
            known = sorted({str(value) for run in self.log if (value := getattr(run, name))})[:10]
            self.fields[name].help_text = f"The log has: {'; '.join(known)}. Empty takes its curve's." * bool(known)

    def clean(self) -> None:
        if self.errors:
            return
        with suppress(InputError):  # The service reports a bad value.
            curves = curves_open_to(evidence.BeamRun(**self.values), self.log)
            if len(curves) > 1:
                titles = "; ".join(run.curve_title for run in curves[:10])
                raise forms.ValidationError(
                    f"Give the effect, condition or bits of the run's curve. It could be: {titles}."
                )


class ReadingForm(CorrectionForm):
    class Meta:
        model = Reading
        fields = READING_FIELDS


class MeasuredUnitForm(CorrectionForm):
    class Meta:
        model = Unit
        fields = UNIT_FIELDS[:3]


class RecordedUnitForm(CorrectionForm):
    class Meta:
        model = Unit
        fields = UNIT_FIELDS


class SummaryCorrectionForm(CorrectionForm):
    class Meta:
        model = Summary
        fields = SUMMARY_FIELDS
