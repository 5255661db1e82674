from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

from django.db import models

from analysis.see import Spectrum
from analysis.tid.dose_depth import dose_behind
from rhaweb.core.models import Record, User
from rhaweb.core.scopes import ScopedQuerySet
from rhaweb.formats.problems import BadFile
from rhaweb.formats.spectra import SpectrumOptions, read_spectra
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.reports.models import StoredFile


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
        files = () if self.built_in or spectrum["source"] == "table" else self.files.all()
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


class DoseCurve(Record):
    """The mission's total dose against the thickness of aluminium. It never changes: a new file is a new curve."""

    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    source = models.CharField(max_length=20)
    depths_mm = models.JSONField()
    doses_krad = models.JSONField()
    target = models.CharField(max_length=40, blank=True)
    geometry = models.CharField(max_length=200, blank=True)
    warnings = models.JSONField(default=list, blank=True)
    scope = models.CharField(max_length=40, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    objects = ScopedQuerySet.as_manager()

    def __str__(self) -> str:
        return self.file.name

    @property
    def audit_scope(self) -> str:
        return self.scope

    def dose_at(self, shielding_mm: float) -> float:
        """In krad(Si). Raises InputError beyond the curve's ends."""
        return dose_behind(shielding_mm, self.depths_mm, self.doses_krad)
