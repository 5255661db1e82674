"""Serializers derived from the forms, so that a page and the API accept the same values."""

from typing import Any

from django import forms
from rest_framework import serializers

from rhaweb.core.api.base import FiniteField
from rhaweb.core.forms import OptionsForm

_FIELDS: tuple[tuple[type[forms.Field], type[serializers.Field[Any, Any, Any, Any]]], ...] = (
    (forms.FloatField, FiniteField),
    (forms.IntegerField, serializers.IntegerField),
    (forms.BooleanField, serializers.BooleanField),
    (forms.DateField, serializers.DateField),
    (forms.JSONField, serializers.JSONField),
)


class NoticeSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()


def form_serializer(form_class: type[forms.Form]) -> type[serializers.Serializer[Any]]:
    return _serializer(f"Typed{form_class.__name__.removesuffix('Form')}", form_class())


def options_serializer(options: type[Any]) -> type[serializers.Serializer[Any]]:
    return _serializer(options.__name__, OptionsForm(options))


def _serializer(name: str, form: forms.Form) -> type[serializers.Serializer[Any]]:
    return type(
        f"{name}Serializer", (serializers.Serializer,), {key: _field(one) for key, one in form.fields.items()}
    )


def _field(field: forms.Field) -> serializers.Field[Any, Any, Any, Any]:
    common: dict[str, Any] = {
        "required": field.required,
        "label": field.label,
        "help_text": field.help_text or None,
    }
    if isinstance(field, forms.ChoiceField):
        return serializers.ChoiceField(list(field.choices), allow_blank=not field.required, **common)  # type: ignore[arg-type]
    for kind, counterpart in _FIELDS:
        if isinstance(field, kind):
            return counterpart(allow_null=not field.required, **common)
    return serializers.CharField(allow_blank=not field.required, **common)
