from typing import Any

from django import forms

from rhaweb.core.forms import FilesField, OptionsForm, RecordForm
from rhaweb.environments.models import Environment
from rhaweb.formats.spectra import SpectrumOptions


class EnvironmentForm(OptionsForm):
    file = FilesField(label="Spectrum", help_text="Pick two files to pair an LET spectrum with a proton spectrum.")
    name = forms.CharField(max_length=100, required=False, help_text="Empty takes the file's name.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(SpectrumOptions, *args, **kwargs)

    @property
    def option_fields(self) -> list[forms.BoundField]:
        return [self[option.name] for option in self.options]


class EnvironmentEditForm(RecordForm):
    class Meta:
        model = Environment
        fields = ["name", "retired"]
