from django import forms
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404

from rhaweb.analyses.flags import services
from rhaweb.analyses.flags.lists import FlagFilters, FlagTable, in_order
from rhaweb.analyses.models import Flag
from rhaweb.core.forms import version_field
from rhaweb.core.http import Request
from rhaweb.core.views.generic import form_page, list_page, posted


class FlagStepForm(forms.Form):
    """One form serves all three steps, and the button that was pressed names the step."""

    step = forms.ChoiceField(choices=[(name, name) for name in ("explain", "accept", "reject")])
    seen_version = version_field()
    explanation = forms.CharField(
        label="Why does it differ?",
        widget=forms.Textarea,
        required=False,
        help_text="Such as a different design, mask or test method, and why its family is not affected.",
    )
    comment = forms.CharField(
        label="Reviewer's comment", widget=forms.Textarea, required=False, help_text="Needed to reject."
    )


def flag_list(request: Request) -> HttpResponseBase:
    empty = "A flag is raised when a new report shows an odd part, an odd lot or a change of process."
    return list_page(request, in_order(Flag.objects.all()), FlagTable, FlagFilters, title="Flags", empty=empty)


def flag_page(request: Request, pk: int) -> HttpResponseBase:
    flag, user = get_object_or_404(Flag, pk=pk), request.user

    def take_step(form: FlagStepForm) -> Flag:
        given = form.cleaned_data
        if given["step"] == "explain":
            return services.explain(flag, by=user, explanation=given["explanation"], version=given["seen_version"])
        review = services.accept if given["step"] == "accept" else services.reject
        return review(flag, by=user, comment=given["comment"], version=given["seen_version"])

    may_review = flag.status == Flag.Status.EXPLAINED and user.is_reviewer and flag.explained_by_id != user.pk
    return form_page(
        request,
        FlagStepForm(posted(request), initial={"seen_version": flag.version, "explanation": flag.explanation}),
        take_step,
        title=str(flag),
        template="analyses/flags/flag.html",
        flag=flag,
        may_review=may_review,
        may_explain=user.is_engineer and flag.status != Flag.Status.ACCEPTED and not may_review,
    )
