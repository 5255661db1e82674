from datetime import date
from random import Random

import pytest

from analysis.tid.evidence import (
    FUNCTIONAL,
    DoseSummary,
    ExcludedUnit,
    FailureDose,
    LotReport,
    Provenance,
    Reading,
    ShiftSummary,
)
from rhaweb.formats.reports import blank_template
from rhaweb.formats.total_dose import TEMPLATES, export_reports
from tests.formats.files import as_csv, read
from tests.formats.total_dose.random_reports import random_report
from tests.paths import PUBLISHED, SIMULATED

EVERYTHING = LotReport(
    part="=SIM-1",
    lot="007",
    provenance=Provenance(
        manufacturer='Müller, "M"',
        process="-X",
        technology="bicmos",
        foundry="N/A",
        process_revision="1.10",
        wafer="06",
        assembly_lot="1e5",
        date_code="0431",
        test_date=date(2025, 3, 4),
        dose_rate_rad_s=1e-05,
        dose_rate_max_rad_s=0.1 + 0.2,
        facility="Lab; 2",
        source="Co-60",
        standard="TM 1019",
        condition="A",
    ),
    readings=(
        Reading("Mean", "ON", 0, "+PSRR (dB)", 0.1 + 0.2, unit="µV", min=-1e-12, max=1.234),
        Reading("Mean", "ON", 1.234, "+PSRR (dB)", 1e-7, "24-hr Anneal", "mV", qualifier="<", channel="01"),
        Reading("'01", "", 10, FUNCTIONAL, None, status="passed", dose_rate_rad_s=0.01),
        Reading("REF", "biased", 10, "Serial", 5, "no", status="passed", dose_rate_rad_s=50),
        Reading("2", "control", 10, "Ib", None),
    ),
    failure_doses=(
        FailureDose(42.5, 42.5, "1"),
        FailureDose(0, 1e-5, n=3),
        FailureDose(50, 75),
        FailureDose(9, None, "a"),
    ),
    dose_summaries=(DoseSummary(39, None, None, "OFF"), DoseSummary(21, 0, 5, dose_rate_rad_s=0.01)),
    shift_summaries=(ShiftSummary("Ib", 50, -5, 2, 4),),
    excluded_units=(ExcludedUnit("2", "Dropped,\nthen cracked"),),
    exclusion_reason="@old process",
)


@pytest.mark.parametrize("file_type", ["csv", "xlsx"])
def test_any_report_imports_again_unchanged(file_type):
    samples = [*SIMULATED.iterdir(), *PUBLISHED.glob("adi*"), *PUBLISHED.glob("ltc*")]
    groups = [
        read(path.read_bytes()).reports for path in samples if path.stem.startswith(("rlat", "fail", "adi", "ltc"))
    ]
    groups += [(EVERYTHING, random_report(Random(1))), (LotReport(part="SIM-1", lot="A"),)]
    for reports in groups:
        assert read(export_reports(reports, file_type)).reports == reports


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_filled_template_reads_with_every_column_known(name):
    cells = dict.fromkeys(TEMPLATES[name], "5") | {"test_date": "2025-03-14", "technology": "cmos", "status": ""}
    cells = {header: cells[header] for header in TEMPLATES[name]}
    cells |= {"particle": "proton"} if "particle" in cells else {}
    result = read(blank_template(name, "csv") + as_csv([cells.values()]))
    assert len(result.reports) == 1
    assert result.unused == ()
