"""Tests of displacement damage: results against fluence."""

import json
import re
from statistics import fmean, stdev

import pytest
from django.urls import reverse

from analysis.decisions.rules import Rules
from analysis.results import InputError
from analysis.tid import analyze_history
from rhaweb.analyses.displacement import fluence_tests
from rhaweb.catalog.models import Parameter, Part, PartSummary
from rhaweb.circuits.evidence import tested_parameters as parameters_for_circuits
from rhaweb.cli import main
from rhaweb.core.integrity import find_alterations
from rhaweb.formats.problems import BadFile
from rhaweb.formats.reports import ReadOptions, read_reports
from rhaweb.formats.upload import Upload
from rhaweb.reports.models import Reading, Report
from tests.steps import V1, analyse, listed, post_file, settled_page, upload

SLOPES = (9, 10, 11, 12, 13)
# Each unit loses its slope for every 1e12 neutrons, from 100 down to a limit of 50.
LED = "part,lot,serial,bias,Fluence (n/cm2),parameter,unit,min,value\n" + "".join(
    f"SIM-LED1,A,{serial},{'off' if slope else 'control'},{step}e12,Power,%,50,{100 - slope * step}\n"
    for serial, slope in enumerate((*SLOPES, 0), 1)
    for step in (0, 1, 2, 4)
)
# K is 4.666 for 5 units at 99/90, in Natrella's table.
TOLERANCE = 50e12 / (fmean(SLOPES) + 4.666 * stdev(SLOPES))


def read(text, **options):
    return read_reports([Upload("a.csv", text.encode())], ReadOptions(part="SIM-1", lot="A", **options)).reports[0]


def long(header, steps=("0", "1e12"), cover="", more=("", "")):
    rows = (f"1,{step},{90 - at}{more[1]}\n" for at, step in enumerate(steps))
    return f"{cover}serial,{header},CTR (%){more[0]}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("text", "particle", "energy"),
    [
        (long("fluence_cm2", more=(",particle,energy_mev", ",proton,63")), "proton", 63),
        (long("p/cm²", cover="Energy: 200 MeV\n"), "proton", 200),
        (long("Fluence", cover="Source: 14 MeV neutrons\n"), "neutron", 14),
        (long("1 MeV eq. neutron fluence", cover="Particle: proton\nEnergy: 63 MeV\n"), "neutron", 1),
        (long("Fluence (×10¹² n/cm²)", ("0", "1")), "neutron", None),
        ("CTR (%)\nSerial,Pre-rad,1e12 n/cm2\n1,100,90\n2,99,91\n", "neutron", None),
        ("Neutron fluence in n/cm2\nCTR (%)\nSerial,0,1e12\n1,100,90\n2,99,91\n", "neutron", None),
        (
            "parameter,fluence_cm2,energy_mev,particle,n,mean,sd\nIb,0,50,p,5,9,1\nIb,1e12,50,p,5,20,2\n",
            "proton",
            50,
        ),
    ],
)
def test_fluences_and_their_beam_are_read(text, particle, energy):
    report = read(text)
    assert (report.provenance.particle, report.provenance.energy_mev) == (particle, energy)
    assert {row.dose_krad for row in report.measured} == {0, 1e12}


@pytest.mark.parametrize(
    ("text", "option", "row"),
    [
        (long("Fluence"), "particle", None),
        (long("p/cm2"), "energy_mev", None),
        (long("n/cm2", ("0", "-1e12")), None, 3),
        (long("n/cm2", more=(",dose_krad", ",5")).replace("89,5", "89,6"), "layout", 1),
        ("CTR (%)\nDose (krad),0,10\nFluence (n/cm2),0,1e11\nSerial,,\n1,100,90\n2,99,91\n", None, 2),
    ],
)
def test_nothing_is_guessed(text, option, row):
    with pytest.raises(BadFile) as refused:
        read(text)
    assert [(each.option, each.row) for each in refused.value.problems] == [(option, row)]


def test_the_user_says_whether_the_dose_or_the_fluence_counts():
    text = long("n/cm2", more=(",dose_krad", ",0")).replace("89,0", "89,6")
    found = [read(text, mapping={"n/cm2": role}) for role in ("dose", "ignore")]
    assert [(one.provenance.particle, one.readings[-1].dose_krad) for one in found] == [("neutron", 1e12), ("", 6)]


def test_a_report_is_judged_in_fluence_and_stays_out_of_total_dose(api, pages):
    (report,) = upload(api, LED)
    result = analyse(api, "lot", report=report["id"])
    assert result["capability_fluence_cm2"] == pytest.approx(TOLERANCE, rel=1e-3)
    assert result["capability_50_mev_protons_cm2"] == pytest.approx(0.558 * TOLERANCE, rel=2e-3)
    assert "krad" not in json.dumps([result, listed(api, "readings"), listed(api, "units")])
    reading = Reading.objects.last()
    for url in ("report", report["id"]), ("reading-list", report["id"]), ("reading-correct", reading.pk):
        page = settled_page(pages, reverse(url[0], args=url[1:]))
        assert "neutrons/cm" in page
        assert not re.findall(r".{40}(?<!_)krad.{40}", page)
    summary = PartSummary.objects.get()
    assert (summary.dose, summary.displacement) == (None, pytest.approx(0.558 * 50e12 / 13, rel=2e-3))
    assert not any(
        (Report.objects.total_dose(), Parameter.objects.all(), parameters_for_circuits(Part.objects.get()))
    )
    with pytest.raises(InputError, match="against fluence"):
        analyze_history([read(LED)])


@pytest.mark.parametrize(
    "text", [LED, "part,lot,n,failure_fluence_cm2,particle,energy_mev\nSIM-LED1,A,3,1e12..2e12,proton,63\n"]
)
def test_an_export_imports_again_and_a_correction_is_hashed(api, text):
    (report,) = upload(api, text)
    url = f"{V1}/reports/{report['id']}/"
    exported = b"".join(api.get(f"{url}export/").streaming_content).decode()
    assert ("krad" not in exported, post_file(api, exported).status_code) == (True, 200)
    assert api.patch(url, {"particle": "", "reason": "Slip"}).status_code == 400
    assert api.patch(url, {"energy_mev": 14, "reason": "Slip"}).json()["kind"] == report["kind"]
    assert len({one.content_sha256 for one in Report.objects.all()}) == 2
    assert not list(find_alterations())


def test_lines_get_each_test_and_what_an_edit_removed(api, django_assert_num_queries):
    def tests():
        (found,) = fluence_tests(Part.objects.values("pk"), Rules()).values()
        return [test for _, test in found]

    with django_assert_num_queries(1):
        assert fluence_tests(Part.objects.values("pk"), Rules()) == {}
    upload(api, LED)
    (test,) = tests()
    assert (test.particle, test.units, test.has_control, test.is_exceeded) == ("neutron", 5, True, True)
    assert (test.tolerance, test.failed) == pytest.approx((TOLERANCE, 50e12 / 13), rel=1e-3)
    weakest = listed(api, "units", serial="5")[0]["id"]
    assert api.post(f"{V1}/units/{weakest}/exclude/", {"reason": "Dropped"}).status_code == 200
    assert [(one.is_removed, one.failed, one.passed) for one in tests()] == [
        (False, None, 4e12),
        (True, test.failed, test.passed),
    ]
    url = f"{V1}/readings/{Reading.objects.get(dut=weakest, dose_krad=4e12).pk}/"
    assert "fluence is not negative" in api.patch(url, {"fluence_cm2": -1, "reason": "Slip"}).content.decode()
    assert api.patch(url, {"dose_krad": 5, "reason": "Slip"}).status_code == 400
    assert api.patch(url, {"fluence_cm2": 5e12, "reason": "Slip"}).json()["fluence_cm2"] == 5e12
    assert [one.is_removed for one in tests()] == [True, False, True]


def test_a_report_without_limits_shows_no_level(api):
    upload(api, LED.replace(",50,", ",,"))
    (((_, test),),) = fluence_tests(Part.objects.values("pk"), Rules()).values()
    assert (test.tolerance, test.passed, test.failed) == (None, None, None)


def test_the_command_judges_a_lot_and_refuses_a_history(tmp_path, capsys):
    (path := tmp_path / "led.csv").write_text(LED)
    assert not main(["analyze", "lot", str(path)])
    printed = capsys.readouterr().out
    assert "krad" not in printed
    assert "2.72e+12 neutrons/cm²" in printed
    assert main(["analyze", "history", str(path)]) == 2
