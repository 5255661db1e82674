"""The user's marks: they beat every guess, and a lab's saved ones fit its next file."""

from random import Random

import pytest

from analysis.results import InputError, as_json
from rhaweb.formats.answers import ROW_ROLES, TABLE_ROLES
from rhaweb.formats.choices import for_the_next_file
from rhaweb.formats.marks import Mark
from rhaweb.formats.problems import BadFile
from rhaweb.formats.reports import ROLES, ReadOptions, read_reports
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from tests.formats.files import as_csv, grid
from tests.formats.total_dose.test_lab_layouts import IB, ONE_PARAMETER, TWO_PARAMETERS, distinct, values
from tests.paths import FAULTS

ODD = "Baustein|SIM-1\nLos|A\nStrom\nNr|vorher|After 5\n1|1.5|2.5\n2|1.6|2.6\nGrenze|9|9"
ODD_MARKS = [
    {"kind": "row", "row": 0, "text": "Baustein", "role": "part"},
    {"kind": "row", "row": 1, "text": "Los", "role": "lot"},
    {"kind": "row", "row": 3, "text": "Nr | vorher | After 5", "role": "header"},
    {"kind": "column", "text": "Nr", "role": "serial"},
    {"kind": "column", "text": "vorher", "step": "0 krad"},
    {"kind": "column", "text": "After 5", "step": "10 krad"},
    {"kind": "table", "row": 3, "text": "Strom | Nr | vorher", "parameter": "Ib", "unit": "nA"},
    {"kind": "row", "row": 6, "text": "Grenze", "role": "max"},
]


def read(text, *marks, **options):
    content = text if isinstance(text, bytes) else as_csv(grid(text))
    given = parse_options(ReadOptions, {"layout": list(marks), **options})
    return read_reports([Upload("upload", content)], given, {"part": "SIM-0", "lot": "0"})


def saved(marks):
    return [mark.stated() for mark in for_the_next_file(Mark(**mark) for mark in marks)]


@pytest.mark.parametrize("style", [*ONE_PARAMETER, *TWO_PARAMETERS])
def test_a_proposed_layout_sent_back_whole_gives_the_same_reports(style):
    text = (ONE_PARAMETER | TWO_PARAMETERS)[style]
    first = read(text)
    assert all(mark.reason for mark in first.marks if mark.role)
    again = read(text, *as_json(first.marks))
    assert again.reports == first.reports
    assert "choice_not_used" not in {warning.code for warning in again.warnings}


def test_a_sheet_with_no_known_word_is_read_by_the_users_marks():
    with pytest.raises(BadFile, match="No table"):
        read(ODD)
    result = read(ODD, *ODD_MARKS)
    assert (values(result), distinct(result, "unit", "max")) == (IB, {("nA", 9)})
    assert (result.reports[0].part, result.reports[0].lot, result.warnings) == ("SIM-1", "A", ())


def test_a_saved_layout_fits_a_file_with_other_rows_and_names():
    later = "Bericht\n\n" + ODD.replace("Los|A", "Los|B").replace("Grenze|9|9", "3|1.7|2.7\nGrenze|8|8")
    result = read(later, *saved(ODD_MARKS))
    assert values(result) == IB | {("3", 0, "Ib"): 1.7, ("3", 10, "Ib"): 2.7}
    assert (result.reports[0].lot, distinct(result, "max"), result.warnings) == ("B", {(8,)}, ())


def test_a_unit_that_is_left_out_of_one_file_is_not_left_out_of_the_next():
    marks = [{"kind": "row", "row": 3, "column": 0, "text": "2", "role": "ignore"}]
    result = read("Ib\nS/N|Pre|10 krad\n1|1.5|2.5\n2|1.6|2.6", *marks)
    assert (distinct(result, "serial"), saved(marks)) == ({("1",)}, [])
    assert "you left it out" in result.unused[0]


def test_a_saved_side_of_a_limit_holds_only_for_its_parameter():
    content = (FAULTS / "limit-row.csv").read_bytes()
    with pytest.raises(BadFile) as caught:
        read(content)
    answer = saved([caught.value.questions[0].mark.stated() | {"role": "max"}])
    assert distinct(read(content, *answer), "max") == {(25,)}
    with pytest.raises(BadFile, match="upper or a lower"):
        read(content.replace(b"Ib (nA)", b"Gain"), *answer)


def test_a_header_that_is_no_dose_is_asked_about_and_its_answer_settles_it():
    text = "Ib (nA)\nS/N|Pre|After 5\n1|1.5|2.5\n2|1.6|2.6"
    with pytest.raises(BadFile) as caught:
        read(text)
    (question,) = caught.value.questions
    assert values(read(text, question.mark.stated() | {question.fills: "10 krad"})) == IB


def test_a_table_with_no_header_is_read_by_the_places_of_its_columns():
    said = [{"role": "serial"}, {"step": "0 krad", "parameter": "Ib"}, {"step": "10 krad", "parameter": "Ib"}]
    marks = [{"kind": "column", "row": 0, "column": at, **each} for at, each in enumerate(said)]
    for layout in (marks, saved(marks)):
        assert values(read("1|1.5|2.5\n2|1.6|2.6", *layout)) == IB


def test_the_user_picks_among_tables():
    text = "Ib (nA)\nS/N|Pre|10 krad\n1|1.5|2.5\n2|1.6|2.6\n\nDelta [Ib]\nS/N|Pre|10 krad\n1|0|1\n2|0|1"
    marks = [
        {"kind": "table", "row": 1, "role": "ignore"},
        {"kind": "table", "row": 6, "role": "readings", "parameter": "dIb"},
    ]
    assert distinct(read(text, *marks), "parameter", "value") == {("dIb", 0), ("dIb", 1)}


def test_a_mark_beats_a_headers_dose_unit_and_a_rows_limit():
    text = "S/N|Dose (rad)|Max|Ib (nA)\n1|0|9|1.5\n1|10|9|2.5"
    result = read(text, {"kind": "table", "row": 0, "dose_unit": "krad", "max": "5"})
    assert distinct(result, "dose_krad", "max") == {(0, 5), (10, 5)}


def test_a_mark_that_fits_nothing_is_warned_of():
    result = read("S/N|Dose (krad)|Ib\n1|0|1.5", {"kind": "column", "text": "Bias", "role": "ignore"})
    assert [warning.code for warning in result.warnings] == ["choice_not_used"]


def test_the_sources_of_the_part_lot_dose_unit_and_rate_are_named():
    result = read("Part: SIM-1\nDose rate: 50 rad/s\nLot|S/N|Dose|Ib\nA|1|10|1.5", dose_unit="Gy")
    assert {each.fact: each.source for each in result.sources} == {
        "part": '"SIM-1" on the cover, at row 1',
        "lot": 'The column "Lot"',
        "dose_unit": "Your answer: Gy",
        "dose_rate": '"50 rad/s" on the cover, at row 2',
    }


@pytest.mark.parametrize(
    "mark",
    [{"kind": "cell"}, {"kind": "row", "role": "top"}, {"kind": "row", "row": -1}, {"kind": "row", "colour": 1}],
)
def test_a_wrong_mark_is_refused(mark):
    with pytest.raises(InputError):
        parse_options(ReadOptions, {"layout": [mark]})


def test_marks_anywhere_on_any_sheet_never_crash():
    random, refusals = Random(0), 0
    texts = [*ONE_PARAMETER.values(), *TWO_PARAMETERS.values(), ODD, "LET|Fluence|Events|X\n1|1e6|5|2\n9|1e6|7|3"]
    for _ in range(600):
        marks = []
        for _ in range(random.randint(1, 4)):
            kind = random.choice(["table", "column", "column", "row", "cover"])
            roles = {"table": TABLE_ROLES, "column": ROLES}.get(kind) or {**ROLES, **ROW_ROLES}
            said = random.choice([{}, {"step": "5 krad"}, {"parameter": "X"}, {"max": "7"}, {"serial": "9"}])
            marks.append({"kind": kind, "role": random.choice(["", *roles]), "row": random.randrange(5), **said})
            marks[-1] |= {"column": random.randrange(4)} if kind == "column" else {}
        try:
            assert read(random.choice(texts), *marks).reports
        except BadFile:
            refusals += 1
    assert 0 < refusals < 600
