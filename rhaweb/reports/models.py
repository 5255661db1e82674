"""Evidence is never edited: a correction stores a new revision of the whole report."""

from typing import IO, Self

from django.core.files.storage import default_storage
from django.db import models
from django.urls import reverse
from django.utils import timezone

from analysis.tid.fluence import PARTICLES, Scale, conversion_in_words
from rhaweb.catalog.models import Lot
from rhaweb.core.models import Job, Record, User
from rhaweb.core.storage import storage_faults
from rhaweb.formats.result import SERIOUS_WARNINGS

FILE_TYPES = ("csv", "xlsx")
TEST_FIELDS = (
    *("test_date", "dose_rate_rad_s", "dose_rate_max_rad_s", "facility", "source", "standard", "condition"),
    *("particle", "energy_mev"),
)
BEAM_RUN_FIELDS = (
    *("run", "serial", "ion", "let", "energy_mev", "angle_deg", "fluence", "events", "effect", "condition", "bits"),
    *("drain_v", "gate_v", "let_is_effective", "fluence_is_effective"),
)


class StoredFile(models.Model):
    """A file exactly as it was uploaded. Its bytes are in Django's storage, under their hash."""

    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64, db_index=True)
    size = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> str:
        return f"{self.sha256[:2]}/{self.sha256}"

    def open(self) -> IO[bytes]:
        with storage_faults(f"{self.name} could not be read."):
            return default_storage.open(self.path)


class ReportQuerySet(models.QuerySet["Report"]):
    def current(self) -> Self:
        # PostgreSQL plans an anti-join well, and misjudges the outer join of `superseded_by=None` by far.
        return self.filter(~models.Exists(Report.objects.filter(supersedes=models.OuterRef("pk"))))

    def total_dose(self) -> Self:
        return self.filter(kind__in=Report.TOTAL_DOSE_KINDS)

    def of_fluence(self) -> Self:
        return self.filter(kind__in=Report.FLUENCE_KINDS)

    def of_beam_runs(self) -> Self:
        return self.filter(kind=Report.Kind.BEAM_RUNS)


class Report(Record):
    class Kind(models.TextChoices):
        READINGS = "readings"
        FAILURE_DOSES = "failure_doses", "Failure doses"
        SUMMARY = "summary"
        BEAM_RUNS = "beam_runs", "Beam runs"
        FLUENCE_READINGS = "fluence_readings", "Readings against fluence"
        FAILURE_FLUENCES = "failure_fluences", "Failure fluences"
        FLUENCE_SUMMARY = "fluence_summary", "Summary against fluence"

    TOTAL_DOSE_KINDS = (Kind.READINGS, Kind.FAILURE_DOSES, Kind.SUMMARY)
    # Their rows hold particles per cm² in the columns of krad.
    FLUENCE_KINDS = (Kind.FLUENCE_READINGS, Kind.FAILURE_FLUENCES, Kind.FLUENCE_SUMMARY)

    lot = models.ForeignKey(Lot, models.PROTECT, related_name="reports")
    kind = models.CharField(max_length=20, choices=Kind)
    files = models.ManyToManyField(StoredFile, related_name="reports")
    upload_sha256 = models.CharField(
        max_length=64, db_index=True, help_text="Of its file, or of its files' hashes."
    )
    content_sha256 = models.CharField(max_length=64, help_text="Of its rows as stored.")
    key = models.CharField(
        max_length=64, blank=True, editable=False, help_text="Of its measured values, to find copies by."
    )
    reading_count = models.PositiveIntegerField(help_text="Rows: readings, failure doses, summaries or beam runs.")
    warnings = models.JSONField(default=list, blank=True)

    test_date = models.DateField(null=True, blank=True)
    dose_rate_rad_s = models.FloatField("dose rate, rad(Si)/s", null=True, blank=True)
    dose_rate_max_rad_s = models.FloatField("top of the dose-rate range", null=True, blank=True)
    facility = models.CharField(max_length=1000, blank=True)
    source = models.CharField(max_length=1000, blank=True)
    standard = models.CharField(max_length=1000, blank=True)
    condition = models.CharField(max_length=1000, blank=True)
    particle = models.CharField(max_length=20, blank=True, choices=[(name, name) for name in PARTICLES])
    energy_mev = models.FloatField(
        "particle energy, MeV", null=True, blank=True, help_text="Neutrons with none are 1 MeV equivalents."
    )

    revision = models.PositiveIntegerField(default=1)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="superseded_by")
    revision_reason = models.TextField(blank=True)
    exclusion_reason = models.TextField(blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    objects = ReportQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["key"], name="reports_report_key")]

    def __str__(self) -> str:
        return f"Report on {self.lot}" + (f", revision {self.revision}" if self.revision > 1 else "")

    @property
    def serious_warnings(self) -> list[dict[str, str]]:
        return [warning for warning in self.warnings if warning.get("code") in SERIOUS_WARNINGS]

    @property
    def is_current(self) -> bool:
        return not hasattr(self, "superseded_by")

    @property
    def is_of_total_dose(self) -> bool:
        return self.kind in self.TOTAL_DOSE_KINDS

    @property
    def scale(self) -> Scale:
        return Scale.of(self.particle)

    @property
    def conversion(self) -> str:
        return conversion_in_words(self.particle, self.energy_mev) if self.particle else ""

    @property
    def holds_readings(self) -> bool:
        return self.kind in (self.Kind.READINGS, self.Kind.FLUENCE_READINGS)

    @property
    def holds_summary(self) -> bool:
        return self.kind in (self.Kind.SUMMARY, self.Kind.FLUENCE_SUMMARY)

    @property
    def holds_beam_runs(self) -> bool:
        return self.kind == self.Kind.BEAM_RUNS

    @property
    def latest_revision(self) -> "Report":
        report = self
        while not report.is_current:
            report = report.superseded_by
        return report

    @property
    def state(self) -> str:
        return "superseded" if not self.is_current else "excluded" if self.exclusion_reason else "current"


class Unit(Record):
    """A device under test. In a report of failure doses it has those in place of readings."""

    report = models.ForeignKey(Report, models.PROTECT, related_name="units")
    serial = models.CharField(max_length=100, blank=True)
    bias = models.CharField(max_length=100, blank=True, help_text="Any label; control marks an unirradiated unit.")
    dose_rate_rad_s = models.FloatField(null=True, blank=True, help_text="Only where the report has several rates.")
    n = models.PositiveIntegerField("number of units", default=1)
    failure_low_krad = models.FloatField("failed at or above, krad(Si)", null=True, blank=True)
    failure_high_krad = models.FloatField(
        "failed at or below, krad(Si)", null=True, blank=True, help_text="Empty for a survivor."
    )
    exclusion_reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"unit {self.serial or 'group'} of {self.report.lot}"

    def get_absolute_url(self) -> str:
        return f"{reverse('report', args=[self.report_id])}#units"


class Reading(models.Model):
    dut = models.ForeignKey(Unit, models.PROTECT, related_name="readings", verbose_name="serial")
    dose_krad = models.FloatField("dose, krad(Si)")
    anneal = models.CharField(max_length=100, blank=True, help_text="The anneal step's name. Empty at a dose step.")
    parameter = models.CharField(max_length=100)
    channel = models.CharField(max_length=100, blank=True)
    unit = models.CharField("unit of measure", max_length=100, blank=True)
    min = models.FloatField(null=True, blank=True)
    max = models.FloatField(null=True, blank=True)
    qualifier = models.CharField(max_length=1, blank=True, choices=[("<", "below"), (">", "above")])
    value = models.FloatField(null=True, blank=True)
    status = models.CharField(
        max_length=20, blank=True, choices=[(name, name) for name in ("passed", "failed", "withdrawn")]
    )

    def __str__(self) -> str:
        step = self.dut.report.scale.reworded(f"{self.dose_krad:g} krad")
        return f"{self.parameter} of unit {self.dut.serial} at {step} {self.anneal}".strip()


class Summary(models.Model):
    """Of failure doses in krad(Si), or, with a parameter and a dose, of that parameter's shifts in percent."""

    report = models.ForeignKey(Report, models.PROTECT, related_name="summaries")
    parameter = models.CharField(max_length=100, blank=True)
    dose_krad = models.FloatField("dose, krad(Si)", null=True, blank=True)
    mean = models.FloatField()
    sd = models.FloatField("standard deviation", null=True, blank=True)
    n = models.PositiveIntegerField("number of units", null=True, blank=True)
    bias = models.CharField(max_length=100, blank=True)
    dose_rate_rad_s = models.FloatField(null=True, blank=True)

    def __str__(self) -> str:
        return f"summary of {self.report.lot}"


class StepStatistics(models.Model):
    """One parameter of several units at one step. `min` and `max` are its limits."""

    report = models.ForeignKey(Report, models.PROTECT, related_name="statistics")
    parameter = models.CharField(max_length=201)
    dose_krad = models.FloatField("dose, krad(Si)")
    anneal = models.CharField(max_length=100, blank=True)
    bias = models.CharField(max_length=100, blank=True)
    dose_rate_rad_s = models.FloatField(null=True, blank=True)
    unit = models.CharField("unit of measure", max_length=100, blank=True)
    n = models.PositiveIntegerField("number of units", null=True, blank=True)
    mean = models.FloatField(null=True, blank=True)
    sd = models.FloatField("standard deviation", null=True, blank=True)
    lowest = models.FloatField("lowest reading", null=True, blank=True)
    highest = models.FloatField("highest reading", null=True, blank=True)
    min = models.FloatField(null=True, blank=True)
    max = models.FloatField(null=True, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "step statistics"

    def __str__(self) -> str:
        return f"statistics of {self.parameter} at {self.dose_krad:g} krad {self.anneal}".strip()


class BeamRun(Record):
    """One exposure, and its count of one effect."""

    report = models.ForeignKey(Report, models.PROTECT, related_name="beam_runs")
    run = models.CharField("run number", max_length=100, blank=True)
    serial = models.CharField(max_length=100, blank=True)
    ion = models.CharField(max_length=100, blank=True)
    let = models.FloatField("LET, MeV cm²/mg", null=True, blank=True, help_text="Empty for protons.")
    energy_mev = models.FloatField("proton energy, MeV", null=True, blank=True)
    angle_deg = models.FloatField("tilt, degrees", default=0)
    fluence = models.FloatField("fluence, per cm²")
    events = models.PositiveBigIntegerField()
    effect = models.CharField(max_length=100, blank=True)
    condition = models.CharField(max_length=100, blank=True)
    bits = models.PositiveBigIntegerField(null=True, blank=True)
    let_is_effective = models.BooleanField("the LET already allows for the tilt", default=False)
    fluence_is_effective = models.BooleanField("the fluence already allows for the tilt", default=False)
    exclusion_reason = models.TextField(blank=True)
    drain_v = models.FloatField("drain or reverse voltage, V", null=True, blank=True)
    gate_v = models.FloatField("gate voltage, V", null=True, blank=True)

    def __str__(self) -> str:
        level = f"{self.energy_mev:g} MeV" if self.let is None else f"LET {self.let:g}"
        return " ".join(filter(None, ("run", self.run, f"at {level} of {self.report.lot}")))

    def get_absolute_url(self) -> str:
        return f"{reverse('report', args=[self.report_id])}#runs"


class StagedUpload(models.Model):
    """Files that wait for their uploader to check the preview. They are no record, and expire."""

    user = models.ForeignKey(User, models.CASCADE, related_name="staged_uploads")
    options = models.JSONField(default=dict)
    supersedes = models.ForeignKey(Report, models.CASCADE, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return ", ".join(self.files.values_list("name", flat=True))

    def get_absolute_url(self) -> str:
        return reverse("upload-preview", args=[self.pk])


class StagedFile(models.Model):
    upload = models.ForeignKey(StagedUpload, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    content = models.BinaryField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Attachment(Record):
    """A file that holds no data that can be read, such as a scan."""

    lot = models.ForeignKey(Lot, models.PROTECT, related_name="attachments")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return f"{self.file} of {self.lot}"


class Lab(Record):
    """Saved answers on how one test lab writes its files."""

    name = models.CharField(max_length=100, unique=True)
    options = models.JSONField(default=dict, blank=True, help_text="Read options, such as the mapping.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Batch(models.Model):
    user = models.ForeignKey(User, models.PROTECT, related_name="batches")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Bulk upload of {self.created_at:%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])


class BatchFile(models.Model):
    class Outcome(models.TextChoices):
        WAITING = "waiting"
        STORED = "stored"
        ALREADY_STORED = "already_stored"
        ATTACHED = "attached"
        NEEDS_A_LOOK = "needs_a_look"
        REFUSED = "refused"

    batch = models.ForeignKey(Batch, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    staged = models.ForeignKey(StagedUpload, models.SET_NULL, null=True, related_name="batch_files")
    outcome = models.CharField(max_length=20, choices=Outcome, default=Outcome.WAITING)
    errors = models.JSONField(default=list)
    reports = models.ManyToManyField(Report, related_name="+")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name
