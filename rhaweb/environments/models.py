from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

from django.db import models

from analysis.see import Spectrum
from analysis.tid.dose_depth import dose_behind, fluence_behind
from rhaweb.core.models import Record, User
from rhaweb.core.scopes import ScopedQuerySet
from rhaweb.formats.dose_depth import years_of_stored
from rhaweb.formats.problems import BadFile
from rhaweb.formats.spectra import SpectrumOptions, read_spectra
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.reports.models import StoredFile


class _Shared(models.Manager["Environment"]):
    def get_queryset(self) -> models.QuerySet["Environment"]:
        return super().get_queryset().filter(scope="")


class Environment(Record):
    """An LET spectrum, a proton spectrum, or one of each. Its spectra never change: a new file is a new one."""

    name = models.CharField(max_length=100, unique=True)
    built_in = models.CharField(max_length=20, blank=True, help_text="The short name of a built-in one.")
    first_name = models.CharField(max_length=100, blank=True, help_text="Once it is renamed, its name in runs.")
    retired = models.BooleanField(
        default=False, help_text="No further project may choose it. Those that have keep it."
    )
    files = models.ManyToManyField(StoredFile, related_name="+")
    content = models.JSONField()
    content_sha256 = models.CharField(max_length=64)
    warnings = models.JSONField(default=list, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    scope = models.CharField(
        max_length=40, blank=True, help_text="That of the project whose orbit gave it, if any."
    )

    objects = _Shared()
    with_private = models.Manager["Environment"]()

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def spectra(self) -> list[Spectrum]:
        return [parse_options(Spectrum, spectrum) for spectrum in self.described]

    @cached_property
    def described(self) -> list[dict[str, Any]]:
        """`content`, with each spectrum's `flare`. Earlier releases did not store it, but kept the files."""
        return [each | {"flare": each.get("flare") or self._flare_in_files(each)} for each in self.content]

    def _flare_in_files(self, spectrum: dict[str, Any]) -> str:
        # Of a table, the user may have said that it is no flare.
        files = () if self.built_in or self.scope or spectrum["source"] == "table" else self.files.all()
        return next(filter(None, (_flares_in(file.sha256).get(spectrum["particle"]) for file in files)), "")


@lru_cache(maxsize=1024)
def _flares_in(sha256: str) -> dict[str, str]:
    """By particle."""
    with StoredFile(name="A spectrum's file", sha256=sha256).open() as file:
        upload = Upload("spectrum", file.read())
    # A file of several mission segments may be readable only one segment at a time.
    for options in (SpectrumOptions(), SpectrumOptions(segment=1)):
        with suppress(BadFile):
            return {each.particle: each.flare for each in read_spectra(upload, options).spectra}
    return {}


class DepthCurve(Record):
    """What a mission gives against the thickness of aluminium. It never changes: a new file is a new curve."""

    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    source = models.CharField(max_length=20)
    depths_mm = models.JSONField()
    years = models.FloatField(null=True, blank=True, help_text="The time that it covers, if its file says.")
    target = models.CharField(max_length=40, blank=True)
    geometry = models.CharField(max_length=200, blank=True)
    warnings = models.JSONField(default=list, blank=True)
    scope = models.CharField(max_length=40, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    objects = ScopedQuerySet.as_manager()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(self.file.name)

    @property
    def audit_scope(self) -> str:
        return self.scope


class DoseCurve(DepthCurve):
    """Total dose."""

    doses_krad = models.JSONField()

    @cached_property
    def stated_years(self) -> float | None:
        """`years`. Earlier releases did not store it, but kept the file."""
        return self.years or _years_in(self.file.sha256, tuple(self.doses_krad))

    def dose_at(self, shielding_mm: float) -> float:
        """In krad(Si). Raises InputError beyond the curve's ends."""
        return dose_behind(shielding_mm, self.depths_mm, self.doses_krad)


@lru_cache(maxsize=1024)
def _years_in(sha256: str, doses_krad: tuple[float, ...]) -> float | None:
    with StoredFile(name="A dose curve's file", sha256=sha256).open() as file:
        return years_of_stored(Upload("curve", file.read()), doses_krad)


class FluenceCurve(DepthCurve):
    """Displacement damage in silicon, as a fluence of 50 MeV protons."""

    fluences_cm2 = models.JSONField()
    reference = models.CharField(max_length=40, help_text="What the file's values were in, such as 10 MeV protons.")

    @property
    def stated_years(self) -> float | None:
        return self.years

    def fluence_at(self, shielding_mm: float) -> float:
        """In 50 MeV protons per cm². Raises InputError beyond the curve's ends."""
        return fluence_behind(shielding_mm, self.depths_mm, self.fluences_cm2)
