from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.defaultfilters import filesizeformat

from analysis.results import InputError
from rhaweb.core.api.errors import json_refusal
from rhaweb.core.errors import Refusal, as_refusal


class RefusalMiddleware:
    """Shows a service's refusal as a page where no form catches it."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # PostgreSQL cannot compare text with a NUL in it.
        if "%00" in request.META.get("QUERY_STRING", ""):
            return _refuse(request, "The address holds a NUL character.", 400)
        length = request.META.get("CONTENT_LENGTH") or "0"
        if length.isdecimal() and int(length) > settings.LARGEST_REQUEST_BYTES:
            most = filesizeformat(settings.LARGEST_REQUEST_BYTES)
            return _refuse(request, f"One request may hold {most} at most. Send the files in several.", 413)
        return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        error = as_refusal(error)
        if isinstance(error, Refusal):
            return _refuse(request, str(error), error.status)
        if isinstance(error, InputError):
            return _refuse(request, str(error), 400)
        if isinstance(error, ValidationError):
            return _refuse(request, " ".join(error.messages), 400)
        return None


def _refuse(request: HttpRequest, reason: str, status: int) -> HttpResponse:
    if request.path.startswith("/api/"):
        return json_refusal(reason, status)
    # The menu needs the database, which may be what failed.
    return render(None if status == 503 else request, "core/refused.html", {"reason": reason}, status=status)
