import django_filters
from django.db.models import Q

from rhaweb.catalog.filters import part_number_matches
from rhaweb.core.filters import IdFilter, SearchFilters, any_of
from rhaweb.reports.models import BeamRun, Reading, Report, Summary, Unit


class ReportFilters(SearchFilters):
    search_fields = ("facility",)
    part = IdFilter("lot__part")
    lot = IdFilter()
    current = django_filters.BooleanFilter("superseded_by", "isnull", label="Latest revision")

    class Meta:
        model = Report
        fields = ["kind"]

    @classmethod
    def matches(cls, text: str) -> Q:
        of_file = Q(files__name__icontains=text) | Q(files__sha256=text)
        of_part = part_number_matches(text, "lot__part__")
        return any_of(Report, super().matches(text), Q(lot__number__icontains=text), of_part, of_file)


class UnitFilters(SearchFilters):
    search_fields = ("serial", "bias")
    report = IdFilter()

    class Meta:
        model = Unit
        fields = ["serial", "bias"]


class ReadingFilters(SearchFilters):
    search_fields = ("parameter", "dut__serial", "dut__bias", "anneal")
    report = IdFilter("dut__report")
    dut = IdFilter()
    serial = django_filters.CharFilter("dut__serial", label="Serial")

    class Meta:
        model = Reading
        fields = ["parameter", "dose_krad"]


class FluenceReadingFilters(ReadingFilters):
    dose_krad = django_filters.NumberFilter(label="Fluence, per cm²")


class SummaryFilters(SearchFilters):
    search_fields = ("parameter", "bias")
    report = IdFilter()

    class Meta:
        model = Summary
        fields = ["parameter"]


class BeamRunFilters(SearchFilters):
    search_fields = ("run", "serial", "ion", "effect", "condition")
    report = IdFilter()

    class Meta:
        model = BeamRun
        fields = ["effect", "condition"]


class AttachmentFilters(SearchFilters):
    search_fields = ("file__name",)
    lot = IdFilter()
