from datetime import date

import pytest

from rhaweb.formats.cells import Sheet
from rhaweb.formats.dates import Dates
from rhaweb.formats.doses import read_dose, read_dose_rate
from rhaweb.formats.fields import fields_in
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.problems import BadCell
from rhaweb.formats.units import exponent_between, split_unit


def numbers(*others, delimiter=",", answer=""):
    return Numbers(Sheet(rows=[], kind="text", delimiter=delimiter), answer, lambda: others)


def question(read, cell):
    with pytest.raises(BadCell) as caught:
        read(cell)
    return caught.value.question and caught.value.question.option


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "1.00 E+07": 1e7,
        "1,5e-3": 0.0015,
        "−12,5": -12.5,
        "+ 3": 3,
        ".5": 0.5,
        "5.": 5,
        "0,123": 0.123,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1\u202f234,567": 1234.567,
        "1'234.5": 1234.5,
        "1,234,567": 1234567,
        "1.234.567": 1234567,
        "1.5 × 10⁻³": 0.0015,
        "2x10^4": 20000,
    }.items(),
)
def test_a_number_reads_however_it_is_typed(text, value):
    assert numbers().read(text) == value


@pytest.mark.parametrize(
    "text", ["nan", "inf", "1e999", "9.9E37", "1_000", "0x10", "1.2.3", "12,34.5", "1 2", "--1", ""]
)
def test_what_is_not_a_finite_number_is_refused(text):
    assert question(numbers().read, text) is None


def test_three_digits_after_a_mark_are_settled_by_the_rest_of_the_file_or_asked():
    assert numbers("2.5").read("1,234") == numbers("2,5", delimiter=";").read("1.234") == 1234
    assert numbers("2,5").read("1,234") == numbers().read("1.234") == numbers(answer="comma").read("1,234") == 1.234
    assert question(numbers("7", "5,678").read, "1,234") == "decimal_mark"
    assert question(numbers("2.5", "2,5").read, "1,234") == "decimal_mark"
    assert question(numbers(delimiter=";").read, "1.234") == "decimal_mark"
    assert question(numbers("2,5").read, "1.234") == "decimal_mark"


@pytest.mark.parametrize(
    "text", ["30 krad(Si)", "30000 rad", "0.03 Mrad", "300 Gy", "0,3kGy", "30 KRADS", "3e4 rad(SiO2)"]
)
def test_a_dose_in_any_unit_is_exact_in_krad(text):
    assert read_dose(text, numbers(), "") == 30


@pytest.mark.parametrize(
    ("text", "rate"),
    {
        "50-300 rad(Si)/s": (50, 300),
        "50 rad/s to 300 rad/s": (50, 300),
        "10 mrad(Si)/sec": (0.01, None),
        "36 rad/h": (0.01, None),
        "3.6 krad/hr": (1, None),
        "0.36 Mrad/h": (100, None),
        "0.5 Gy/s ± 10%": (50, None),
    }.items(),
)
def test_a_dose_rate_is_in_rad_per_second(text, rate):
    assert read_dose_rate(text, numbers()) == rate


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-14", "2025/3/14", "20250314", "2025-03-14T09:30:00Z", "14.03.2025", "3/14/25 9:30 AM", 45730.0),
        *("14 Mar 2025", "14-MAR-25", "Friday, March 14th, 2025", "14. März 2025", "14-18 March 2025", "14MAR2025"),
    ],
)
def test_a_date_reads_however_it_is_spelt(cell):
    assert Dates().read(cell) == date(2025, 3, 14)


def test_day_and_month_are_settled_by_other_dates_or_asked():
    assert question(Dates().read, "03/04/25") == "date_order"
    assert Dates("mdy").read("03/04/25") == Dates("", lambda: ["03/20/25"]).read("03/04/25") == date(2025, 3, 4)
    assert Dates("", lambda: ["20/03/25"]).read("03/04/25") == date(2025, 4, 3)
    assert question(Dates().read, "31 Feb 2025") is None


@pytest.mark.parametrize(
    ("unit", "target", "exponent"),
    [
        ("µA", "nA", 3),
        ("MA", "uA", 3),
        ("MHz", "kHz", 3),
        ("V/mV", "V/V", 3),
        ("mΩ", "kOhm", -6),
        ("mA", "mV", None),
    ],
)
def test_prefixes_convert_only_within_a_quantity(unit, target, exponent):
    assert exponent_between(unit, target) == exponent


def test_brackets_that_are_not_a_unit_stay_in_the_name():
    assert split_unit("Icc (standby) (mA)") == ("Icc (standby)", "mA")
    assert split_unit("V(BR)") == ("V(BR)", "")


def test_a_header_is_known_by_any_synonym():
    vocabulary = Vocabulary({"let": "let|effective let", "events": "events|upsets"}, {"Errs": "events"})
    titles = ("Run", "Effective LET (MeV cm²/mg)", "errs")
    assert [vocabulary.role(title) for title in titles] == ["", "let", "events"]


@pytest.mark.parametrize(
    "row",
    [
        ("Part:", "X1", "Lot:", "7"),
        ("Part: X1, Lot: 7",),
        ("# Part: X1 Lot: 7",),
        ("Part", "X1", "", "Lot", "7"),
        ("**Part:**", "X1", "**Lot:** 7"),
        ("Part:", "X1", "Lot:\n(as marked)", "7"),
    ],
)
def test_fields_are_found_in_cells_or_around_a_colon(row):
    found = fields_in(row, Vocabulary({"part": "part", "lot": "lot"}))
    assert [(field.role, field.value) for field in found] == [("part", "X1"), ("lot", "7")]


def test_a_value_in_brackets_stands_when_no_other_follows():
    found = fields_in(("Lot: (7)", "Part:", "X1"), Vocabulary({"part": "part", "lot": "lot"}))
    assert [(field.role, field.value) for field in found] == [("lot", "(7)"), ("part", "X1")]
