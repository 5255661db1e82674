from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from analysis.see import Spectrum
from analysis.see.rates import flare_warnings
from analysis.see.wording import LEVEL_AXES, particles_in_words
from analysis.wording import figure
from rhaweb.core.charts import Axis, Chart, Series
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, list_page, posted
from rhaweb.environments.forms import EnvironmentEditForm, EnvironmentForm
from rhaweb.environments.models import DoseCurve, Environment, FluenceCurve
from rhaweb.environments.services import add_environment, change_environment
from rhaweb.environments.tables import EnvironmentFilters, EnvironmentTable
from rhaweb.formats.spectra import SpectrumOptions
from rhaweb.options import parse_options
from rhaweb.reports import files

MOST_PLOTTED = 1000


def environment_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        Environment.objects.order_by("name").prefetch_related("files"),
        EnvironmentTable,
        EnvironmentFilters,
        title="Environments",
        empty="An engineer can upload a spectrum.",
        actions=[("Upload a spectrum", reverse("environment-add"))] if request.user.is_engineer else [],
    )


def environment_add(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)

    def save(form: EnvironmentForm) -> Environment:
        uploads, options = files.received(form.cleaned_data["file"]), parse_options(SpectrumOptions, form.values)
        return add_environment(uploads, options, name=form.cleaned_data["name"], by=request.user)[0]

    return form_page(
        request,
        EnvironmentForm(posted(request), request.FILES or None),
        save,
        title="Upload a spectrum",
        done="Stored. Check that the plot and the facts are those of your mission.",
        template="environments/upload.html",
        submit="Store",
        back=reverse("environment-list"),
    )


def environment_edit(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    environment = get_object_or_404(Environment, pk=pk)
    return form_page(
        request,
        EnvironmentEditForm(posted(request), instance=environment),
        lambda form: change_environment(
            environment, form.values, by=request.user, version=form.cleaned_data["seen_version"]
        ),
        title=f"Rename or retire {environment}",
        back=environment.get_absolute_url(),
    )


def environment_page(request: Request, pk: int) -> HttpResponseBase:
    environment = get_object_or_404(Environment, pk=pk)
    spectra = [
        (
            spectrum,
            particles_in_words(spectrum.particle, spectrum.elements),
            flare_warnings(spectrum),
            _chart(spectrum),
        )
        for spectrum in environment.spectra
    ]
    return render(request, "environments/environment.html", {"environment": environment, "spectra": spectra})


def environment_file(request: Request, pk: int, file_id: int) -> HttpResponseBase:
    file = get_object_or_404(get_object_or_404(Environment, pk=pk).files, pk=file_id)
    return download(file.open(), file.name)


def _chart(spectrum: Spectrum) -> Chart:
    points = [pair for pair in zip(spectrum.points, spectrum.flux, strict=True) if pair[1] > 0]
    levels, flux = zip(*points[:: 1 + len(points) // MOST_PLOTTED], strict=True)
    return Chart(
        "Integral spectrum",
        Axis(LEVEL_AXES[spectrum.particle], log=True),
        Axis("Flux above, per m² s sr", log=True),
        [Series("Integral flux", levels, flux, "line")],
    )


def curve_page(request: Request, pk: int) -> HttpResponseBase:
    curve = get_object_or_404(DoseCurve.objects.visible_to(request.user), pk=pk)
    points = list(zip(curve.depths_mm, curve.doses_krad, strict=True))
    hover = [f"{figure(dose)} krad(Si) behind {figure(depth)} mm" for depth, dose in points]
    chart = Chart(
        "Dose against shielding",
        Axis("Aluminium, mm", log=curve.depths_mm[0] > 0),
        Axis("Mission dose, krad(Si)", log=True),
        [Series("Total dose", curve.depths_mm, curve.doses_krad, "trace", hover=hover)],
    )
    return render(request, "environments/dose_curve.html", {"curve": curve, "points": points, "plot": chart})


def curve_file(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(DoseCurve.objects.visible_to(request.user), pk=pk).file
    return download(file.open(), file.name)


def fluence_curve_page(request: Request, pk: int) -> HttpResponseBase:
    curve = get_object_or_404(FluenceCurve.objects.visible_to(request.user), pk=pk)
    points = list(zip(curve.depths_mm, curve.fluences_cm2, strict=True))
    hover = [f"{figure(fluence)} per cm² behind {figure(depth)} mm" for depth, fluence in points]
    chart = Chart(
        "Displacement fluence against shielding",
        Axis("Aluminium, mm", log=curve.depths_mm[0] > 0),
        Axis("50 MeV protons per cm²", log=True),
        [Series("Equivalent fluence", curve.depths_mm, curve.fluences_cm2, "trace", hover=hover)],
    )
    return render(request, "environments/fluence_curve.html", {"curve": curve, "points": points, "plot": chart})


def fluence_curve_file(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(FluenceCurve.objects.visible_to(request.user), pk=pk).file
    return download(file.open(), file.name)
