from dataclasses import fields
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from analysis.decisions.hazards import HazardRules
from analysis.decisions.rules import SMALL_TESTS, Rules
from analysis.results import InputError
from analysis.tid.dose_rate import LOW_RATE_LIMIT_RAD_S
from rhaweb.core.models import Record

RULE_FIELDS = tuple(field.name for rules in (Rules, HazardRules) for field in fields(rules))


def between(low: float, high: float) -> list[Any]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class Policy(Record):
    """The margins that a project asks of its parts. A preset never changes; an admin copies it."""

    name = models.CharField(max_length=100, unique=True)
    preset = models.CharField(max_length=20, blank=True, editable=False)
    notes = models.TextField(blank=True)

    probability = models.FloatField(default=0.99, help_text="Share of parts that must survive.")
    confidence = models.FloatField(default=0.90, help_text="Confidence that this share does.")
    lot_rdm = models.FloatField(
        "RDM of a tested lot", default=2, help_text="Dose at the tolerance limit over mission dose."
    )
    must_exceed = models.BooleanField("a tested lot must exceed that RDM, and not only reach it", default=False)
    basis = models.CharField(
        "lot statistics on", max_length=10, choices=[("values", "Values"), ("shifts", "Shifts")], default="values"
    )
    distribution = models.CharField(
        max_length=10, choices=[("normal", "Normal"), ("lognormal", "Lognormal")], default="normal"
    )
    min_units = models.PositiveIntegerField("fewest units in a lot test", default=2)
    needs_control = models.BooleanField("a lot test needs a control unit", default=False)

    min_lots = models.PositiveIntegerField("fewest lots for a waiver", default=4)
    waiver_rdm = models.FloatField(
        "RDM for a waiver",
        null=True,
        blank=True,
        default=2,
        help_text="Dose at the tolerance limit over mission dose. Empty for a breakpoint policy.",
    )
    alpha = models.FloatField(
        "breakpoint α",
        null=True,
        blank=True,
        help_text="Nominal RDM for a waiver: most likely failure dose over mission dose.",
    )
    no_test_rdm = models.FloatField(
        "RDM that needs no waiver", null=True, blank=True, help_text="At the tolerance limit. Empty means none."
    )
    refused_below_rdm = models.FloatField(
        "RDM below which a part is refused", null=True, blank=True, help_text="At the tolerance limit."
    )
    tests_optoelectronics = models.BooleanField("optoelectronics always need a lot test", default=False)
    low_rate_only = models.BooleanField("only low-dose-rate data count for bipolar parts", default=False)
    low_rate_limit_rad_s = models.FloatField("highest low dose rate, rad(Si)/s", default=LOW_RATE_LIMIT_RAD_S)
    needs_customer_approval = models.BooleanField(
        "a waiver's method and test bias need the customer's approval", default=False
    )

    small_test = models.CharField(
        "an overtest of a few units",
        max_length=10,
        choices=[("allowed", "Clears a lot"), ("review", "Needs a review"), ("refused", "Does not count")],
        default="review",
    )
    eldrs_threshold = models.FloatField(
        "low-dose-rate threshold", default=1.5, help_text="Flag a low-rate shift this many times the high-rate one."
    )
    suspect_percentile = models.FloatField(default=95, help_text="Within a similarity family.")
    out_of_family_percentile = models.FloatField("out-of-family percentile", default=99)

    displacement_threshold_cm2 = models.FloatField(
        "displacement threshold, 50 MeV protons/cm²", default=2e11, help_text="Up to it, bipolar parts are exempt."
    )
    untested_displacement_rdm = models.FloatField(
        "displacement RDM that needs no lot test", null=True, blank=True, help_text="Empty means none."
    )
    immune_let = models.FloatField("LET of an immune part, MeV cm²/mg", default=60)
    sel_fluence_cm2 = models.FloatField("ions/cm² in a latch-up test", default=1e7)
    sel_units = models.PositiveIntegerField("units in a latch-up test", default=1)
    burnout_fluence_cm2 = models.FloatField("ions/cm² in a test of burnout or gate rupture", default=5e5)
    drain_derating = models.FloatField("share of a survived drain voltage that may be used", default=0.75)
    gate_margin = models.FloatField("tested gate voltage over the line's", default=1.33)
    diode_rating_v = models.FloatField("rating above which any diode may burn out, V", default=400)
    diode_derating = models.FloatField("share of its rating up to which a diode is safe", default=0.5)
    upset_fluence_cm2 = models.FloatField("ions/cm² that show a part free of upsets", default=1e5)
    proton_let = models.FloatField("threshold LET under which protons matter", default=15)
    estimated_proton_factor = models.FloatField(
        "factor on a proton rate estimated from ions", null=True, blank=True, help_text="Empty accepts no estimate."
    )
    amplifier_transient_us = models.FloatField("transient of an untested amplifier, µs", default=15)
    analogue_transient_us = models.FloatField("transient of a comparator, regulator or reference, µs", default=10)
    failure_rate_margin = models.FloatField(
        "a part's own failure rate over a mitigated event's",
        null=True,
        blank=True,
        help_text="Empty asks for none.",
    )

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "policies"

    def __str__(self) -> str:
        return self.name

    @property
    def rules(self) -> Rules:
        return Rules(**{field.name: getattr(self, field.name) for field in fields(Rules)})

    @property
    def hazard_rules(self) -> HazardRules:
        return HazardRules(**{field.name: getattr(self, field.name) for field in fields(HazardRules)})

    @property
    def sentences(self) -> list[str]:
        return [*self.rules.sentences, SMALL_TESTS[self.rules.small_test], *self.hazard_rules.sentences]

    def clean_fields(self, exclude: Any = None) -> None:
        super().clean_fields(exclude)
        try:
            self.sentences  # noqa: B018
        except (InputError, TypeError) as error:
            # A form leaves out the fields that it has already refused.
            if not set(exclude or ()) & set(RULE_FIELDS):
                raise ValidationError({"__all__": str(error)}) from None
