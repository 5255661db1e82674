"""Each form turns what was typed into a whole model. The model's reader does the checking."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from django import forms
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from analysis.circuit.equations.compiler import FUNCTIONS
from analysis.circuit.errors import ModelError, Place
from analysis.results import InputError
from rhaweb.circuits import editing, evidence
from rhaweb.circuits.editing import Entry
from rhaweb.core.forms import version_field
from rhaweb.formats.circuit import parameters, reader
from rhaweb.formats.circuit.document import text_of
from rhaweb.formats.circuit.values import YamlValue
from rhaweb.reports import files
from rhaweb.reports.models import Report

_CODE = {"class": "code", "spellcheck": "false"}
_SAMPLE = """\
name: Divider
mission: {years: 5, dose_krad_per_year: 4}
parameters:
  V: {nominal: 2.5, tolerance: 0.2%, radiation: {100: 1%}}
  R1: {nominal: 10k, tolerance: 0.1%}
  R2: {nominal: 10k, tolerance: 0.1%}
subcircuits:
  out: {equation: V * R2 / (R1 + R2), min: 1.24, max: 1.26}"""
_MODEL = _CODE | {"class": "code model", "placeholder": _SAMPLE}
_SHAPES = ("normal", "uniform", "triangular")


class SuggestingInput(forms.TextInput):
    """Lists the usual values. It is no select, because a value may also be a table of figures."""

    def __init__(self, usual: tuple[str, ...]) -> None:
        super().__init__()
        self.usual = usual

    def render(
        self, name: str, value: Any, attrs: dict[str, Any] | None = None, renderer: Any = None
    ) -> SafeString:
        box = super().render(name, value, {**(attrs or {}), "list": f"usual-{name}"}, renderer)
        options = format_html_join("", '<option value="{}">', zip(self.usual))
        return format_html('{}<datalist id="usual-{}">{}</datalist>', box, name, options)


class ValueField(forms.CharField):
    """One value of the model: a number with its unit, a range or a table."""

    def __init__(
        self, label: str, help_text: str = "", *, required: bool = False, usual: tuple[str, ...] = ()
    ) -> None:
        widget = SuggestingInput(usual) if usual else None
        super().__init__(label=label, help_text=help_text, required=required, max_length=20_000, widget=widget)

    def clean(self, value: Any) -> Any:
        try:
            return editing.from_typed(super().clean(value))
        except ModelError as error:
            raise forms.ValidationError(error.cause) from None


def _text(label: str, help_text: str = "", *, required: bool = False, **kwargs: Any) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=required, **kwargs)


def _expressions(label: str, help_text: str, **kwargs: Any) -> forms.CharField:
    return _text(label, help_text, widget=forms.Textarea(_CODE), **kwargs)


class RevisionForm(forms.Form):
    """`SECTIONS` holds the fields under each heading."""

    SECTIONS: ClassVar[dict[str, tuple[str, ...]]]

    note = _text("What changed", "It stays with the revision.", max_length=500)
    seen_version = version_field()

    @abstractmethod
    def text(self) -> str: ...

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        yield

    @property
    def sections(self) -> dict[str, list[forms.BoundField]]:
        return {heading: [self[name] for name in names] for heading, names in self.SECTIONS.items()}


class YamlForm(RevisionForm):
    SECTIONS = {"": ("model", "file")}

    model = _text("Model", widget=forms.Textarea(_MODEL), strip=False)
    file = forms.FileField(label="Or a YAML file", required=False, allow_empty_file=True, widget=forms.FileInput)

    def text(self) -> str:
        if file := self.cleaned_data["file"]:
            return text_of(files.received([file])[0].content)
        return str(self.cleaned_data["model"])


class EntryForm(RevisionForm):
    """For one part of the model `content`. A field has the name of its key there."""

    def __init__(self, data: Any, content: Entry, entry: Entry, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        self.content = content
        self.initial.update({key: editing.as_typed(key, raw) for key, raw in entry.items()})

    @abstractmethod
    def field_at(self, place: Place) -> str: ...

    def given(self, keys: tuple[str, ...], prefix: str = "") -> Entry:
        values = {key: self.cleaned_data.get(prefix + key) for key in keys}
        return {
            key: raw.replace("\r\n", "\n") if isinstance(raw, str) else raw for key, raw in values.items() if raw
        }

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Puts a fault by its field. A line number would mean nothing here."""
        try:
            yield
        except ModelError as error:
            if (name := self.field_at(error.place)) in self.fields:
                raise forms.ValidationError({name: error.cause}) from None
            raise ModelError(error.place, error.cause) from None


class RuleFields(forms.Form):
    rss = ValueField("Root sum square", "Yes allows it, for terms that are independent.", usual=("yes", "no"))
    allowance = ValueField("Allowance", "The share of draws that may fail. Default 0.5%.")
    confidence = ValueField("Confidence", "Default 95%.")
    intermediates = _expressions("Intermediates", "One to a line, such as gain = 1 + R2 / R1.")
    description = _text("Description", widget=forms.Textarea)


class MissionForm(RuleFields, EntryForm):
    SECTIONS = {
        "Circuit": ("name", "description"),
        "Mission": ("years", "dose_krad", "dose_krad_per_year", "temperature_c", "reference_c", "gradient_c"),
        "Shielding": ("shielding_mm", "dose_depth"),
        "For Monte Carlo": ("dose_distribution", "temperature_distribution"),
        "For all subcircuits": ("rss", "allowance", "confidence", "intermediates"),
    }

    name = _text("Name", required=True)
    years = ValueField("Length, years")
    dose_krad = ValueField("Whole dose, krad(Si)")
    dose_krad_per_year = ValueField("Or krad(Si) a year", "A rate, or year and cumulative krad: {1: 8, 5: 20}.")
    temperature_c = ValueField("Temperature, °C", "[coldest, hottest], such as [-30, 70].")
    reference_c = ValueField("Reference, °C", "Where nominal values hold. Default 25.")
    gradient_c = ValueField("Gradient, °C", "The most that two parts differ. It allows refined analysis.")
    shielding_mm = ValueField("Shielding, mm Al", "Where the dose above holds.")
    dose_depth = ValueField("Dose against depth", "{1: 80, 3: 20}. Empty for the project's curve.")
    dose_distribution = ValueField("Dose distribution", "Such as {shape: lognormal, median: 60%, sigma: 0.2}.")
    temperature_distribution = ValueField(
        "Temperature distribution", "Normal, uniform or triangular.", usual=_SHAPES
    )

    def __init__(self, data: Any, content: Entry, **kwargs: Any) -> None:
        own = {key: raw for key, raw in content.items() if key in self.base_fields}
        super().__init__(data, content, own | content["mission"], **kwargs)

    def text(self) -> str:
        emptied = dict.fromkeys(key for key in reader.KEYS if key in self.fields)
        mission = {"mission": self.given(reader.MISSION_KEYS)}
        return editing.text_with(self.content, emptied | self.given(reader.KEYS) | mission)

    def field_at(self, place: Place) -> str:
        return next((key for key in place[:2] if key != "mission"), "")


class NamedForm(EntryForm):
    """One of the model's parameters or subcircuits. `old_name` is None for a new one."""

    section: ClassVar[str]
    noun: ClassVar[str]

    def __init__(self, data: Any, content: Entry, old_name: str | None, **kwargs: Any) -> None:
        super().__init__(data, content, {"name": old_name, **content[self.section].get(old_name, {})}, **kwargs)
        self.old_name = old_name

    @abstractmethod
    def entry(self) -> Entry: ...

    def clean_name(self) -> str:
        name = " ".join(self.cleaned_data["name"].split())
        if name != self.old_name and name in self.content[self.section]:
            raise forms.ValidationError(f"There is already a {self.noun} {name}.")
        return name

    def text(self, *, removed: bool = False) -> str:
        new = {} if removed else {self.cleaned_data["name"]: self.entry()}
        entries = editing.replaced(self.content[self.section], self.old_name, new)
        return editing.text_with(self.content, {self.section: entries})

    def field_at(self, place: Place) -> str:
        return (*place, "name")[2] if place[:2] == (self.section, self.cleaned_data.get("name")) else ""


class SubcircuitForm(RuleFields, NamedForm):
    section, noun = "subcircuits", "subcircuit"
    SECTIONS = {
        "Requirement": ("name", "unit", "equation", "min", "max"),
        "Further settings": ("redundancy", "rss", "allowance", "confidence", "intermediates", "description"),
    }

    name = _text("Name", required=True)
    unit = _text("Unit", "Such as V. The equation is converted to it.")
    equation = _expressions("Equation", f"Names, numbers, + - * / ^ and {', '.join(FUNCTIONS)}.", required=True)
    min = ValueField("Lower limit")
    max = ValueField("Upper limit")
    redundancy = ValueField("Redundancy", "How many must work, such as 1 of 2.")

    def entry(self) -> Entry:
        return self.given(reader.SUBCIRCUIT_KEYS)


class CircuitParameterForm(NamedForm):
    section, noun = "parameters", "parameter"
    SECTIONS = {
        "Parameter": ("name", "nominal", "unit", "part"),
        "Variation": ("tolerance", "measured", "tempco_per_c", "aging_per_year", "electrical", "distribution"),
        "Radiation": ("radiation", "radiation_per_krad", "eldrs_factor", "annealing"),
        "Or link the drift to test data": (
            *("link_part", "link_data", "link_parameter", "link_shift", "link_bias"),
            *("link_probability", "link_confidence", "link_distribution"),
        ),
        "": ("description",),
    }

    name = _text("Name", "As the equations write it.", required=True)
    nominal = ValueField("Nominal value", "Such as 2.5, 10k or 150 uV.", required=True)
    unit = _text("Unit", "Such as V or kΩ. Its values and linked data are converted to it.")
    part = _text("Part", "Its designator, such as U3.")
    tolerance = ValueField("Tolerance", "% or ppm is relative. One value means ±, and [low, high] is signed.")
    measured = ValueField("Measured range", "Of the lot or the unit, for refined analysis.")
    tempco_per_c = ValueField("Change per °C", "Such as 25ppm.")
    aging_per_year = ValueField("Ageing per year", "0.01%, or {value: 0.1%, activation_ev: 0.7, at_c: 125}.")
    electrical = ValueField("Electrical", "From supply, load or frequency.")
    distribution = ValueField("Distribution", "For reliability quantification.", usual=_SHAPES)
    radiation = ValueField("Shift by dose", "krad and shift: {100: 1%, 300: 2%}, or {biased: {…}, unbiased: {…}}.")
    radiation_per_krad = ValueField("Or shift per krad")
    eldrs_factor = ValueField("ELDRS factor", "Multiplies the shift.")
    annealing = ValueField("Annealing", "The share of the shift that recovers.")
    link_part = _text("Part number", "A part with stored reports.")
    link_data = _text("Data", widget=forms.Select)
    link_parameter = _text("Tested parameter", widget=forms.Select)
    link_shift = _text("Shift", widget=forms.Select(choices=[("", "In its unit"), ("percent", "In percent")]))
    link_bias = _text("Bias", "Empty for the worst of all.")
    link_probability = ValueField("Share of parts", "Default 99%.")
    link_confidence = ValueField("Confidence", "Default 90%.")
    link_distribution = ValueField("Distribution of the drift", "Empty for the parameter's.", usual=_SHAPES)
    description = _text("Description", widget=forms.Textarea)

    def __init__(self, data: Any, content: Entry, old_name: str | None, **kwargs: Any) -> None:
        super().__init__(data, content, old_name, **kwargs)
        if old_name:
            self._show_link(old_name, content[self.section][old_name])
        self._offer_choices()

    def entry(self) -> Entry:
        entry = self.given(parameters.KEYS)
        if part := self.cleaned_data["link_part"]:
            data = self.cleaned_data["link_data"]
            target = {"report": data, "part": part} if data.isdecimal() else {"history": part}
            rest = ("parameter", "bias", "shift", "probability", "confidence", "distribution")
            entry["radiation"] = target | self.given(rest, "link_")
        return entry

    def clean(self) -> None:
        if self.cleaned_data.get("link_part") and self.cleaned_data.get("radiation"):
            self.add_error("radiation", "Give a table of shifts or a link, not both.")

    def field_at(self, place: Place) -> str:
        name = super().field_at(place)
        if name == "radiation" and self.cleaned_data.get("link_part"):
            return f"link_{(*place, 'part')[3]}"
        return name

    def _show_link(self, name: str, entry: Entry) -> None:
        """A link that these fields cannot hold, such as a broken one, stays in the box for the table."""
        radiation = parameters.read_parameter(name, YamlValue(entry, (self.section, name))).radiation
        link = radiation.link if radiation else None
        if not link or len(link.targets) > 1 or (link.source == "history" and link.lot):
            return
        with suppress(InputError, IndexError):
            report = evidence.reports_of(link)[0]
            given = editing.entry_of(entry["radiation"], (*parameters.LINK_KEYS, "distribution"))
            given |= {
                "part": report.lot.part.number,
                "data": str(report.pk) if link.source == "report" else "history",
                "parameter": link.parameter,
                "shift": "percent" * link.in_percent,
            }
            self.initial.update(
                {f"link_{key}": editing.as_typed(key, raw) for key, raw in given.items()}, radiation=""
            )

    def _offer_choices(self) -> None:
        data, names = [("", "Type a part number first")], [""]
        if part := evidence.part_numbered((self["link_part"].value() or "").replace("\0", "")):
            reports = Report.objects.current().filter(lot__part=part, kind=Report.Kind.READINGS)
            lots = reports.order_by("lot__number", "id").values_list("pk", "lot__number")
            data = [
                ("history", "Its history: a new lot"),
                *((str(pk), f"Lot {lot}, report {pk}") for pk, lot in lots),
            ]
            names = evidence.tested_parameters(part)
            names += {self.initial.get("link_parameter", "")} - {"", *names}
        self.fields["link_data"].widget.choices = data
        self.fields["link_parameter"].widget.choices = [(name, name or "–") for name in names]
        self.fields["link_part"].widget.attrs |= {
            "hx-post": "",
            "hx-trigger": "input changed delay:300ms",
            "hx-swap": "none",
            "hx-select-oob": "#id_link_data,#id_link_parameter",
        }
