"""Forms that all apps share, and those for accounts."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any, get_args

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import BLANK_CHOICE_DASH

from analysis.results import FieldError, InputError, as_json
from rhaweb.core.errors import Refusal
from rhaweb.core.models import Role, User
from rhaweb.core.services import DEFAULT_TOKEN_DAYS, MAX_TOKEN_DAYS
from rhaweb.core.templatetags.rhaweb import MISSING, words
from rhaweb.formats.answers import DoseUnit, TableOptions, ThicknessUnit
from rhaweb.formats.problems import BadFile
from rhaweb.options import OptionField, option_fields

_CHOICE_NAMES = {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"}
_CHOICE_NAMES |= {unit: unit for unit in (*get_args(DoseUnit), *get_args(ThicknessUnit))}
_CHOICE_NAMES |= {"sun_synchronous": "Sun-synchronous", "cmos": "CMOS", "bicmos": "BiCMOS"}


@contextmanager
def refusals_on(form: forms.BaseForm) -> Iterator[None]:
    """Turns a service's refusal into errors on the form, which keeps what the user typed."""
    try:
        yield
    except ValidationError as error:
        by_field = error.message_dict if hasattr(error, "error_dict") else {NON_FIELD_ERRORS: error.messages}
        for name, messages in by_field.items():
            form.add_error(name if name in form.fields else None, ValidationError(messages))
    except BadFile as error:
        for problem in error.problems:
            form.add_error(
                problem.option if problem.option in form.fields else None, str(replace(problem, option=None))
            )
    except (Refusal, InputError) as error:
        form.add_error(
            error.field if isinstance(error, FieldError) and error.field in form.fields else None, str(error)
        )


class DateInput(forms.DateInput):
    input_type = "date"


class NumberField(forms.FloatField):
    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return re.sub(r"\.?0*e\+?0?", "e", f"{value:.14e}") if abs(value) >= 1e7 else f"{value:.15g}"


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def __init__(self, **kwargs: Any) -> None:
        # A reader explains an empty file better than the form would.
        super().__init__(allow_empty_file=True, **kwargs)

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return list(filter(lambda file: file is not None, map(super().clean, data or [None])))


def version_field() -> forms.IntegerField:
    """Carries the version of a record that the user saw."""
    return forms.IntegerField(widget=forms.HiddenInput, required=False)


class ModelForm(forms.ModelForm[Any]):
    """Its empty choices look as those of the other forms do."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        dashes = BLANK_CHOICE_DASH[0][1]
        for field in self.fields.values():
            if isinstance(field, forms.ModelChoiceField):
                field.empty_label = MISSING if field.empty_label == dashes else field.empty_label
            elif isinstance(field, forms.ChoiceField):
                field.choices = [(key, MISSING if text == dashes else text) for key, text in field.widget.choices]


class RecordForm(ModelForm):
    seen_version = version_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["seen_version"] = self.instance.version

    @property
    def values(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in self._meta.fields or () if name in self.cleaned_data}


def reason_field() -> forms.CharField:
    return forms.CharField(widget=forms.Textarea, help_text="It stays on the record.")


class ReasonForm(forms.Form):
    reason = reason_field()


class ExclusionForm(forms.Form):
    excluded = forms.BooleanField(widget=forms.HiddenInput, required=False)
    reason = reason_field()


class OptionsForm(forms.Form):
    """One input for each field of an options dataclass."""

    def __init__(self, options: type[Any], *args: Any, only: tuple[str, ...] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.options = [option for option in option_fields(options) if not only or option.name in only]
        self.fields.update({option.name: _field(option) for option in self.options})
        if issubclass(options, TableOptions) and not only:
            help_text = "A JSON list of marks, which say what a table, column, row or cover label is."
            self.fields["layout"] = forms.JSONField(widget=forms.HiddenInput, required=False, help_text=help_text)

    @property
    def values(self) -> Mapping[str, Any]:
        """What was filled in, as JSON. An empty input stands for the default."""
        given = {option.name: self.cleaned_data[option.name] for option in self.options}
        given |= {"layout": self.cleaned_data.get("layout")}
        return {name: as_json(value) for name, value in given.items() if value not in (None, "")}


def _field(option: OptionField) -> forms.Field:
    common = {"label": option.label, "help_text": option.help, "initial": option.default, "required": False}
    if option.choices:
        choices = [(choice, _CHOICE_NAMES.get(choice) or words(choice) or "–") for choice in option.choices]
        return forms.ChoiceField(choices=[("", "–")] * (option.default is None) + choices, **common)
    if option.type is date:
        return forms.DateField(widget=DateInput, **common)
    if option.type is bool:
        # A checkbox could not tell "no" from "not given".
        return forms.NullBooleanField(widget=forms.Select(choices=[(False, "No"), (True, "Yes")]), **common)
    kinds = {float: NumberField, int: forms.IntegerField, str: forms.CharField}
    return kinds[option.type](**common)  # type: ignore[no-any-return]


class NewUserForm(forms.Form):
    username = forms.CharField(max_length=150)
    email = forms.EmailField(required=False)
    role = forms.ChoiceField(choices=Role.choices, initial=Role.ENGINEER)
    password = forms.CharField(widget=forms.PasswordInput, strip=False, help_text="At least 10 characters.")


class UserForm(RecordForm):
    new_password = forms.CharField(
        widget=forms.PasswordInput, strip=False, required=False, help_text="Leave it empty to keep the password."
    )

    class Meta:
        model = User
        fields = ["email", "role", "is_active"]
        help_texts = {"is_active": "An inactive user cannot sign in or use a token."}


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What will use it.")
    days = forms.IntegerField(label="Days valid", min_value=1, max_value=MAX_TOKEN_DAYS, initial=DEFAULT_TOKEN_DAYS)
