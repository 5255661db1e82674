from dataclasses import fields
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.db import models

from analysis.statements import EFFECT_NAMES, PARTICLES, CitedLevel
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.audit import fingerprint
from rhaweb.core.models import Record, User
from rhaweb.reports.models import StoredFile

CITED_FIELDS = tuple(field.name for field in fields(CitedLevel))


def _number(label: str, help_text: str = "") -> Any:
    return models.FloatField(label, null=True, blank=True, help_text=help_text)


class StatementQuerySet(models.QuerySet["Statement"]):
    def current(self) -> Self:
        return self.filter(~models.Exists(Statement.objects.filter(supersedes=models.OuterRef("pk"))))

    def counted(self) -> Self:
        """Current, and excluded neither by itself nor with its lot."""
        return self.current().filter(exclusion_reason="").exclude(lot__exclusion_reason__gt="")


class Statement(Record):
    """One cited level for one effect. It is never edited: a correction is a new revision."""

    class Source(models.TextChoices):
        GUARANTEE = "guarantee", "The manufacturer's guarantee"
        TEST = "test", "A test"

    part = models.ForeignKey(Part, models.PROTECT, related_name="statements")
    lot = models.ForeignKey(Lot, models.PROTECT, null=True, blank=True, related_name="statements")
    effect = models.CharField(max_length=10, choices=EFFECT_NAMES)
    source = models.CharField(max_length=10, choices=Source)
    citation = models.CharField(max_length=1000, help_text="The data sheet, paper or report, with its revision.")
    pass_krad = _number("passed, krad(Si)")
    fail_krad = _number("failed by, krad(Si)")
    pass_fluence_cm2 = _number("passed, per cm²")
    fail_fluence_cm2 = _number("failed by, per cm²")
    pass_let = _number("no events up to, MeV cm²/mg", "For a threshold, give it in both fields.")
    fail_let = _number("events at, MeV cm²/mg")
    units = models.PositiveIntegerField("units tested", null=True, blank=True)
    bias = models.CharField(max_length=100, blank=True)
    dose_rate_rad_s = _number("dose rate, rad(Si)/s")
    particle = models.CharField(
        max_length=10, blank=True, choices=[(name, name.capitalize().replace("_", "-")) for name in PARTICLES]
    )
    energy_mev = _number("energy, MeV", "Neutrons without one are 1 MeV equivalents.")
    fluence_cm2 = _number("fluence, per cm²")
    temperature_c = _number("temperature, °C")
    supply_v = _number("supply, V")
    drain_v = _number("drain or reverse voltage, V")
    gate_v = _number("gate turn-off voltage, V")
    weibull_onset = _number("Weibull onset", "In MeV cm²/mg, or in MeV for protons.")
    weibull_width = _number("Weibull width")
    weibull_shape = _number("Weibull shape")
    sigma_cm2 = _number("limiting cross-section, cm²", "Of one bit if you give the bits, and else of the device.")
    bits = models.PositiveBigIntegerField(null=True, blank=True)
    estimated_from_ions = models.BooleanField(
        "estimated from ion data", null=True, blank=True, help_text="For protons, if no proton test was made."
    )
    test_date = models.DateField(null=True, blank=True)
    test_year = models.PositiveIntegerField("year of the test", null=True, blank=True)
    facility = models.CharField(max_length=1000, blank=True)
    note = models.TextField(blank=True, max_length=10_000)
    document = models.ForeignKey(StoredFile, models.PROTECT, null=True, blank=True, related_name="+")

    key = models.CharField(max_length=64, blank=True, editable=False, help_text="Of what it says, to find copies.")
    revision = models.PositiveIntegerField(default=1, editable=False)
    supersedes = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="superseded_by"
    )
    revision_reason = models.TextField(blank=True, editable=False)
    exclusion_reason = models.TextField(blank=True, editable=False)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, editable=False, related_name="+")

    objects = StatementQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{self.effect} {self.source} of {self.lot or self.part}"

    @property
    def cited(self) -> CitedLevel:
        return CitedLevel(**{name: getattr(self, name) for name in CITED_FIELDS})

    @property
    def stated(self) -> dict[str, Any]:
        """Only the fields that it gives, so that a new field alters no hash."""
        return {name: value for name in CITED_FIELDS if (value := getattr(self, name)) not in (None, "")}

    @property
    def is_current(self) -> bool:
        return not hasattr(self, "superseded_by")

    @property
    def latest_revision(self) -> "Statement":
        return self if self.is_current else self.superseded_by.latest_revision

    @property
    def state(self) -> str:
        return "superseded" if not self.is_current else "excluded" if self.left_out_because else "current"

    @property
    def left_out_because(self) -> str:
        return self.exclusion_reason or (self.lot.exclusion_reason if self.lot else "")

    def content_key(self) -> str:
        return fingerprint(self.stated)

    def clean(self) -> None:
        if self.lot and self.part_id and self.lot.part_id != self.part_id:
            raise ValidationError({"lot": f"{self.lot} is not a lot of this statement's part."})
        if self.effect and (faults := self.cited.faults()):
            raise ValidationError(faults)
