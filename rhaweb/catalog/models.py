from functools import cached_property
from typing import Any, ClassVar, Self

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from analysis.categories import CATEGORIES, proposed_category
from analysis.decisions.levels import HEADINGS, Worst
from analysis.results import InputError, from_json
from analysis.tid.acceptance.criterion import describe_criterion
from analysis.tid.identity import label_key, name_key
from analysis.tid.options import CriterionOptions
from rhaweb.core.models import Record
from rhaweb.options import parse_options

CRITERION_OPTIONS = ("criterion", "parameter", "low", "high", "crossing")


class Technology(models.TextChoices):
    UNKNOWN = "unknown"
    BIPOLAR = "bipolar"
    BICMOS = "bicmos", "BiCMOS"
    CMOS = "cmos", "CMOS"
    OPTOELECTRONIC = "optoelectronic"
    OTHER = "other"


class Alias(Record):
    """A former name of a record. That of a merged record also keeps its id, for old addresses and old runs."""

    record_type = models.CharField(max_length=20)
    record_id = models.BigIntegerField()
    name = models.CharField(max_length=100)
    spelling = models.CharField(max_length=300, blank=True, help_text="The name's key. Empty once it is forgotten.")
    former_id = models.BigIntegerField(null=True, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "aliases"
        indexes = [
            models.Index(fields=["record_type", "spelling"]),
            models.Index(fields=["record_type", "record_id"]),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def record(self) -> Any:
        return self._meta.apps.get_model("catalog", self.record_type).objects.get(pk=self.record_id)

    def get_absolute_url(self) -> str:
        return str(self.record.get_absolute_url())


class Named(Record):
    """A record that files refer to by name. Spellings with one `key` are one record within its `owner_field`."""

    name_field: ClassVar[str] = "name"
    owner_field: ClassVar[str | None] = None

    key = models.CharField(max_length=300, editable=False, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(getattr(self, self.name_field))

    @staticmethod
    def key_of(name: str) -> str:
        return label_key(name)

    @classmethod
    def all_aliases(cls) -> models.QuerySet[Alias]:
        return Alias.objects.filter(record_type=str(cls._meta.model_name))

    @classmethod
    def called(cls, name: str) -> models.QuerySet[Self]:
        """By any spelling of its name, or of an alias."""
        key = cls.key_of(name)
        ids = cls.all_aliases().filter(spelling=key).exclude(spelling="").order_by().values("record_id")
        # With no owner to narrow the search, only a single id lets PostgreSQL use its indexes.
        aliased = models.Q(pk__in=ids) if cls.owner_field else models.Q(pk=models.Subquery(ids[:1]))
        return cls._default_manager.filter(models.Q(key=key) | aliased)

    @classmethod
    def successor_of(cls, pk: int) -> Self | None:
        """The record that the one of this id was merged into."""
        ids = cls.all_aliases().filter(former_id=pk).values("record_id")
        return cls._default_manager.filter(pk__in=ids).first()

    @property
    def aliases(self) -> models.QuerySet[Alias]:
        return self.all_aliases().filter(record_id=self.pk).exclude(spelling="")

    def twins(self) -> models.QuerySet[Any]:
        owner = {self.owner_field: getattr(self, f"{self.owner_field}_id")} if self.owner_field else {}
        return self.called(getattr(self, self.name_field)).filter(**owner).exclude(pk=self.pk)

    def clean(self) -> None:
        self.key = self.key_of(getattr(self, self.name_field))
        if twin := self.twins().first():
            how = "" if twin.key == self.key else ", with this as an alias"
            raise ValidationError({self.name_field: f"{twin} is already recorded{how}."})

    def validate_constraints(self, exclude: Any = None) -> None:
        """`clean` has checked the one constraint, with a message that names the twin."""


class Manufacturer(Named):
    name = models.CharField(max_length=100)
    notes = models.TextField(blank=True)

    class Meta:
        ordering = ["key"]
        constraints = [models.UniqueConstraint(fields=["key"], name="one_manufacturer_a_name")]


class Process(Named):
    owner_field = "manufacturer"

    name = models.CharField(max_length=100)
    manufacturer = models.ForeignKey(Manufacturer, models.PROTECT, null=True, blank=True, related_name="processes")
    technology = models.CharField(max_length=20, choices=Technology, default=Technology.UNKNOWN)
    notes = models.TextField(blank=True)

    class Meta:
        ordering = ["key"]
        verbose_name_plural = "processes"
        constraints = [models.UniqueConstraint(fields=["key", "manufacturer"], name="one_process_a_name")]


class Part(Named):
    name_field = "number"

    number = models.CharField(max_length=100, help_text="The generic part number, such as OP27.")
    description = models.CharField(max_length=300, blank=True)
    category = models.CharField(
        max_length=20, choices=CATEGORIES, blank=True, help_text="It says which hazards apply. With none, all do."
    )
    manufacturer = models.ForeignKey(Manufacturer, models.PROTECT, null=True, blank=True, related_name="parts")
    process = models.ForeignKey(Process, models.PROTECT, null=True, blank=True, related_name="parts")
    technology = models.CharField(
        max_length=20,
        choices=Technology,
        default=Technology.UNKNOWN,
        help_text="Parts with bipolar transistors need low-dose-rate data for a waiver.",
    )
    guaranteed_krad = models.FloatField(
        "manufacturer's guarantee, krad(Si)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0.001), MaxValueValidator(1e6)],
        help_text="Only if every unit sold under this number has it. "
        "MIL-PRF-38535 levels: M 3, D 10, P 30, L 50, R 100, F 300, G 500, H 1000.",
    )
    criterion = models.JSONField(
        default=dict,
        blank=True,
        help_text="The failure criterion that this part's analyses start from. Empty means the specification.",
    )

    class Meta:
        ordering = ["key"]
        constraints = [models.UniqueConstraint(fields=["key"], name="one_part_a_number")]

    @staticmethod
    def key_of(name: str) -> str:
        return name_key(name)

    def clean(self) -> None:
        super().clean()
        if not isinstance(self.criterion, dict) or set(self.criterion) - set(CRITERION_OPTIONS):
            raise ValidationError({"criterion": f"Give an object with any of: {', '.join(CRITERION_OPTIONS)}."})
        try:
            parse_options(CriterionOptions, self.criterion)
        except InputError as error:
            raise ValidationError({"criterion": str(error)}) from None

    @property
    def known_technology(self) -> str:
        if self.technology == Technology.UNKNOWN and self.process:
            return self.process.technology
        return self.technology

    @property
    def proposed_category(self) -> str:
        return "" if self.category else proposed_category(self.description)

    @property
    def technology_label(self) -> str:
        return Technology(self.known_technology).label

    @property
    def criterion_label(self) -> str:
        return describe_criterion(parse_options(CriterionOptions, self.criterion))


class PartSummary(models.Model):
    """The worst that a part's evidence shows, as a later app derives it. While it `is_due`, it has no levels."""

    part = models.OneToOneField(Part, models.CASCADE, primary_key=True, related_name="summary")
    is_due = models.BooleanField(default=False)
    due_count = models.PositiveIntegerField(default=0, help_text="Tells a job that the evidence changed meanwhile.")
    dose = models.FloatField(null=True)
    low_rate = models.FloatField(null=True)
    displacement = models.FloatField(null=True)
    latch_up = models.FloatField(null=True)
    upset = models.FloatField(null=True)
    grade = models.CharField(max_length=20, blank=True, help_text="That of the evidence which sets the dose.")
    levels = models.JSONField(default=dict)
    excluded = models.PositiveIntegerField(default=0, help_text="Reports, units, runs and statements left out.")

    def __str__(self) -> str:
        return f"Summary of {self.part}"

    @cached_property
    def worst(self) -> dict[str, Worst]:
        """By heading, in the order in which they are shown."""
        return {name: from_json(Worst, self.levels[name]) for name in HEADINGS if name in self.levels}


class Parameter(Named):
    owner_field = "part"

    part = models.ForeignKey(Part, models.PROTECT, related_name="parameters")
    name = models.CharField(max_length=100)
    unit = models.CharField(max_length=100, blank=True)
    min = models.FloatField(null=True, blank=True)
    max = models.FloatField(null=True, blank=True)
    overrides_reports = models.BooleanField(
        "use these limits in place of a report's own",
        default=False,
        help_text="Otherwise they serve only reports that state no limit for this parameter.",
    )

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["part", "key"], name="one_parameter_a_name")]

    def get_absolute_url(self) -> str:
        return f"{self.part.get_absolute_url()}#parameters"

    @staticmethod
    def key_of(name: str) -> str:
        # Case can be all that tells two symbols apart, as in hFE and hfe.
        return " ".join(name.split())

    def clean(self) -> None:
        super().clean()
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValidationError({"min": "The lower limit is above the upper one."})


class Lot(Named):
    """A wafer lot. What is left empty is unknown: it is never taken from the part."""

    name_field = "number"
    owner_field = "part"

    part = models.ForeignKey(Part, models.PROTECT, related_name="lots")
    number = models.CharField("lot", max_length=100, help_text="The wafer (fab) lot.")
    manufacturer = models.ForeignKey(Manufacturer, models.PROTECT, null=True, blank=True, related_name="lots")
    process = models.ForeignKey(Process, models.PROTECT, null=True, blank=True, related_name="lots")
    foundry = models.CharField(max_length=100, blank=True)
    process_revision = models.CharField(max_length=100, blank=True)
    wafer = models.CharField(max_length=100, blank=True)
    assembly_lot = models.CharField(max_length=100, blank=True)
    date_code = models.CharField(max_length=100, blank=True)
    exclusion_reason = models.TextField(blank=True, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["part", "key"], name="one_lot_a_number")]

    def __str__(self) -> str:
        return f"{self.part} lot {self.number}"

    @classmethod
    def find(cls, part_number: str, number: str) -> "Lot | None":
        return cls.called(number).filter(part__in=Part.called(part_number)).first()
