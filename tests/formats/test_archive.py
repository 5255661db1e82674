import csv
import io
from datetime import date
from random import Random

import pytest

from rhaweb.formats.archive import ArchiveOptions, layout_of, read_archive, returned_file
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import SentArchive
from rhaweb.formats.reports import ReadOptions, preview_reports
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_csv, write_xlsx
from tests.paths import ROOT


def read(content, **options):
    options, diagnostics = ArchiveOptions(**options), Diagnostics()
    content = content.encode() if isinstance(content, str) else content
    return read_archive(layout_of(Upload("a.csv", content), options, diagnostics), options, diagnostics)


def one_row(cells):
    return read(write_csv(["Part", *cells], [["SIM-1", *cells.values()]]))


def levels(row):
    return {each.effect: (each.passed, each.failed) for each in row.statements}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"SEL LETth": "no SEL to 60"}, {"SEL": (60, None)}),
        ({"SEL LETth (MeV·cm²/mg)": "≥ 60"}, {"SEL": (60, None)}),
        ({"SEU LETth": "<5", "SET threshold": "20–40"}, {"SEU": (None, 5), "SET": (20, 40)}),
        ({"Latch-up": "12 MeV-cm2/mg", "SEFI": "n/a"}, {"SEL": (12, 12)}),
        ({"TID fail (Gy)": ">1000"}, {"TID": (100, None)}),
        ({"TID pass (krad(Si))": "<10"}, {"TID": (None, 10)}),
        ({"TID (krad)": "300-500 Gy"}, {"TID": (30, 50)}),
        ({"pass_krad": "1 Mrad"}, {"TID": (1000, None)}),
        ({"TID (krad)": "30", "Notes": "No degradation"}, {"TID": (30, None)}),
        ({"TID (krad)": "30", "Notes": "Not functional"}, {"TID": (None, 30)}),
        ({"TID (krad)": "30", "Notes": "No failures, but gain halved"}, {"TID": (None, 30)}),
        ({"Dose (krad)": "30", "Result": "FAIL"}, {"TID": (None, 30)}),
        ({"TID (krad)": "30", "SEL": "12", "Notes": "Latched"}, {"TID": (30, None), "SEL": (12, 12)}),
        ({"Dose (krad)": "30", "Pass/Fail": "F"}, {"TID": (None, 30)}),
        *(({"SEL": ">60", "Notes": note}, {"SEL": (60, None)}) for note in ("SEL immune", "SEL test at 125C")),
        ({"Effect": "SEL", "pass_let": "60"}, {"SEL": (60, None)}),
        ({"Results": "No SEL up to LET 60; SEU LETth = 2.8"}, {"SEL": (60, None), "SEU": (2.8, 2.8)}),
        ({"Results": "Failed between 20 and 30 krad(Si)."}, {"TID": (20, 30)}),
        ({"TID pass (krad)": "30", "Notes": "Ib failed at 50 krad"}, {"TID": (30, 50)}),
    ],
)
def test_levels_as_people_write_them(cells, expected):
    archive = one_row(cells)
    assert [row.message for row in archive.returned] == []
    assert levels(archive.rows[0]) == expected


@pytest.mark.parametrize(
    "cells",
    [
        {"Results": "Not in spec at 15 krad"},
        {"Results": "Never failed at 15 krad"},
        {"Results": "Gain in spec at 50 krad"},
        {"Results": "In spec at 50 krad, except Ib"},
        {"Results": "In spec at 50 krad after anneal"},
        {"Results": "In spec at 50 krad; SEL observed"},
        {"Results": "No SEL at 125 C"},
        {"Results": "No SEL to 200 MeV"},
        {"TID pass (krad)": "30", "Notes": "Ib failed at 20 krad"},
        {"TID pass (krad)": "30", "Result": "Fail"},
        {"TID pass (krad)": "30", "TID LDR (krad)": "5"},
        {"TID pass (krad)": "30", "Bob's view": "died early"},
        {"TID pass (krad)": "30", "SEL": "yes"},
        {"TID pass (krad)": "30", "SEGR (V)": "100"},
        {"TID pass (krad)": "30", "Date": "03/04/25"},
        {"TID pass (krad)": "0"},
        {"TID pass (krad)": "-5"},
        {"TID pass": "30"},
        {"SEL": ">60", "Notes": "Latched up when hot"},
        {"SEL": "no SEU to 60"},
        {"SEL": "30 krad"},
        {"SEL": ">60", "Particle": "protons"},
        {"DDD": "1e12"},
        *({"SEL": ">60", "Notes": note} for note in ("latches up at 85C", "SEL: yes at 125C", "SEL sensitive")),
        {"SEL": ">60", "Notes": "No SEL with ions, but latch-up with protons"},
        {"SEL": ">60", "TID (krad)": "50", "Notes": "destructive latchup"},
        {"SEL": "75", "TID pass (krad)": "100", "Notes": "functional failure during TID at first step"},
        *({"TID pass (krad)": "30", "Notes": note} for note in ("parts died", "2 of 5 passed", "DO NOT USE")),
        {"TID (krad)": "500", "Dose unit": "Gy"},
    ],
)
def test_a_row_in_doubt_is_returned_whole(cells):
    archive = one_row(cells)
    assert (archive.rows, len(archive.returned)) == ([], 1)


def test_particles_energies_and_grades_come_from_headers_and_cells():
    (cited,) = one_row({"DDD (50 MeV p/cm2)": "2×10¹¹", "Source": "Datasheet"}).rows[0].statements
    assert (cited.passed, cited.particle, cited.energy_mev, cited.source) == (2e11, "proton", 50, "guarantee")


def test_a_cross_section_for_each_bit_is_not_taken_for_the_devices():
    archive = one_row({"SEU LETth": "3", "SEU Xsat (cm2/bit)": "1e-8"})
    assert archive.rows[0].statements[0].sigma_cm2 is None
    assert "bits_missing" in {warning.code for warning in archive.warnings}


def test_a_header_of_two_rows():
    archive = read("Part,Maker,TID (krad),,SEL\n,,Pass,Fail,LETth\nSIM-1,Simco,10,20,>60\n")
    assert levels(archive.rows[0]) == {"TID": (10, 20), "SEL": (60, None)}


def test_a_row_of_units_and_a_total_are_no_parts():
    archive = read("Part,Temp,TID pass\n-,°C,Gy\nSIM-1,25,100\nTotal,,100\n")
    assert ([levels(row) for row in archive.rows], archive.returned) == ([{"TID": (10, None)}], [])
    assert "it is a total" in archive.unused[0]


def test_a_returned_row_does_not_continue_another_part_when_it_comes_back():
    sheet = "Part,Lot,TID pass (krad)\nSIM-1,A,x\nSIM-2,B,10\n,C,y\n\n,D,30\n"
    again = read(returned_file(read(sheet).returned).replace(b",x,", b",5,").replace(b",y,", b",7,"))
    assert [(row.part, row.lot) for row in again.rows] == [("SIM-1", "A"), ("SIM-2", "C")]
    assert len(again.returned) == 1


def messy_sheet(count):
    """Rows, and for each its part, levels and date, or None where it must be returned."""
    random, rows, truth = Random(7), [], []
    doses = [
        ("30", "", (30, None)),
        (">100", "", (100, None)),
        ("", "<10", (None, 10)),
        ("200 Gy", "50k", (20, 50)),
    ]
    lets = [(">60", (60, None)), ("no SEL to 75", (75, None)), ("12", (12, 12)), ("20-40", (20, 40)), ("N/A", None)]
    dates = [("2016", 2016), ("14 Mar 2013", date(2013, 3, 14)), ("Feb 2022", 2022), ("", None), ("?", None)]
    for at in range(count):
        (passed, failed, dose), (let, sel), (day, when) = map(random.choice, (doses, lets, dates))
        part, is_bad = f"SIM-{at // 2}", at % 20 == 6
        names = ["", ""] if at % 2 else [part, random.choice(["Simco", "SIMCO Inc."])]
        day = "03/04/25" if is_bad else day or "-"
        rows.append(
            [*names, f"L{at}; (x)", day, random.choice(["36 rad/h", "50", "HDR"]), passed, failed, let, "A"]
        )
        truth.append(None if is_bad else (part, {"TID": dose} | ({"SEL": sel} if sel else {}), when))
    header = ["P/N", "Mfr.", "LDC", "Date", "Dose rate (rad/s)", "TID pass [krad]", "TID fail [krad]", "SEL", "Bin"]
    return header, rows, truth


@pytest.mark.parametrize("write", [write_csv, write_xlsx])
def test_a_messy_sheet_of_400_rows(write):
    header, rows, truth = messy_sheet(400)
    archive = read(write(header, rows))
    found = {
        row.index: (row.part, levels(row), row.statements[0].test_date or row.statements[0].test_year)
        for row in archive.rows
    }
    assert [found.get(at + 1) for at in range(400)] == truth
    assert [question.option for question in archive.questions] == ["date_order"]
    returned = returned_file(archive.returned)
    assert len(list(csv.reader(io.StringIO(returned.decode())))) == 21
    assert len(read(returned, date_order="dmy").rows) == 20


def test_only_archives_are_taken_for_archives():
    paths = [*(ROOT / "tests" / "faults").glob("*.csv"), *(ROOT / "examples").rglob("*.csv")]
    outcomes = {p.name: preview_reports([Upload(p.name, p.read_bytes())], ReadOptions(), {}).outcome for p in paths}
    archives = {name for name, outcome in outcomes.items() if isinstance(outcome, SentArchive)}
    assert archives == {"legacy-sheet.csv", "compendium.csv"}
