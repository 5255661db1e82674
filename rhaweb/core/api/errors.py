"""Every refusal has one shape: `detail` in words, and `errors` by row and column."""

from collections.abc import Iterator
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import NON_FIELD_ERRORS, SuspiciousOperation, ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults
from django.views.decorators.csrf import csrf_exempt
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import exception_handler

from analysis.results import InputError, as_json
from rhaweb.core.errors import Refusal, as_refusal
from rhaweb.formats.problems import BadFile, Problem


class ProblemSerializer(serializers.Serializer[Any]):
    message = serializers.CharField()
    sheet = serializers.CharField(allow_null=True)
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_null=True, help_text="A file's column, or a request's field.")
    option = serializers.CharField(allow_null=True, required=False, help_text="The option that answers it.")


class RefusalSerializer(serializers.Serializer[Any]):
    detail = serializers.CharField()
    errors = ProblemSerializer(many=True)  # type: ignore[assignment]
    questions = serializers.ListField(
        child=serializers.DictField(), required=False, help_text="What a file leaves open, with the options."
    )
    marks = serializers.ListField(child=serializers.DictField(), required=False, help_text="The proposed layout.")


def handle(error: Exception, context: Any) -> Response | None:
    error = as_refusal(error)
    if isinstance(error, SuspiciousOperation):
        error = InputError(str(error))
    if isinstance(error, BadFile):
        more = {"questions": as_json(error.questions), "marks": as_json(error.marks)}
        return Response(_body(list(error.problems)) | more, status=400)
    if isinstance(error, InputError | Refusal):
        return Response(
            _body([Problem(message=str(error), column=getattr(error, "field", None))]),
            status=error.status if isinstance(error, Refusal) else 400,
        )
    if isinstance(error, ValidationError):
        error = serializers.ValidationError(serializers.as_serializer_error(error))
    response = exception_handler(error, context)
    if response is not None:
        response.data = _body(list(_problems(response.data)))
    return response


@csrf_exempt
@login_not_required
def no_such_route(request: HttpRequest) -> JsonResponse:
    return json_refusal("No such route. /api/v1/docs/ lists them.", 404)


def server_error(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/"):
        return json_refusal("The server could not finish this request. Its log has the cause.", 500)
    return defaults.server_error(request)


def json_refusal(reason: str, status: int) -> JsonResponse:
    return JsonResponse(_body([Problem(message=reason)]), status=status)


def _body(problems: list[Problem]) -> dict[str, Any]:
    more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    first = problems[0]
    detail = f"{first.column}: {first.message}" if first.column and first.row is None else str(first)
    return {"detail": detail + more, "errors": as_json(problems)}


def _problems(detail: Any, field: str | None = None) -> Iterator[Problem]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            general = name in ("detail", "non_field_errors", NON_FIELD_ERRORS)
            yield from _problems(inner, field if general else f"{field}.{name}" if field else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner, field)
    else:
        yield Problem(message=str(detail), column=field)
