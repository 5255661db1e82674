import math
import random
import subprocess
import sys

import pytest

from analysis.circuit.checks import prepare
from analysis.circuit.errors import ModelError
from analysis.circuit.units import decades_between
from tests.circuit_models import MONITOR, analyzed, model, read
from tests.paths import FAULTS, ROOT, SIMULATED

PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6}


def circuit(equation, unit, limits=None, **values):
    """Each value is a number, or a number and the parameter's unit."""
    parameters = {
        name: dict(zip(("nominal", "unit"), str(value).split(" ", 1), strict=False))
        | {"tolerance": 0.01 if str(value).endswith("%") else "1%"}
        for name, value in values.items()
    }
    return model(parameters, equation, unit=unit, **limits or {})


def nominal_and_codes(text):
    (study,), warnings = prepare(read(text))
    return study.nominal, {warning.code for warning in warnings} - {"no_limits"}


def test_100_nanoamps_through_100_kilohms_is_10_millivolts_and_fails():
    result = analyzed((FAULTS / "circuit-prefixes.yaml").read_text())
    (err,) = result.subcircuits
    assert (err.nominal, err.eva.low, err.eva.high) == pytest.approx((0.01, 80e-9 * 99e3, 120e-9 * 101e3))
    assert (result.passed, result.outcome) == (False, "fails_new")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (circuit("I * R", "mV", I="100 nA", R="100 kOhm"), 10),
        (circuit("I * R", "mv", I="100 NA", R="100 KOHMS"), 10),
        (circuit("V + VOS", "V", V="2.5 V", VOS="150 µV"), 2.50015),
        (circuit("V * (1 + R2 / R1)", "V", V="10 mV", R2="1 MΩ", R1="10 kΩ"), 1.01),
        (circuit("R2 / R1", "", R2="1 MΩ", R1="10 kΩ"), 100),
        (circuit("1 / (2 * pi * R * C)", "kHz", R="1 kΩ", C="1 nF"), 1e3 / (2 * math.pi)),
        (circuit("parallel(R1, R2, R3)", "Ω", R1="1 kΩ", R2="1000 Ω", R3="0.0005 MΩ"), 250),
        (circuit("max(A, B, 0)", "mV", A="1 V", B="500 mV"), 1000),
        (circuit("I^2 * R", "mW", I="10 mA", R="1 kΩ"), 100),
        (circuit("E * sqrt(B)", "uV", E="10 nV/√Hz", B="1 MHz"), 10),
        (circuit("V * exp(-T / (R * C))", "V", V="1 V", T="1 ms", R="1 kΩ", C="1 uF"), math.exp(-1)),
        (circuit("VT * ln(I / IS)", "V", VT="26 mV", I="1 mA", IS="1 pA"), 0.026 * math.log(1e9)),
        (circuit("db(A / B)", "dB", A="1 V", B="1 mV"), 60),
        (circuit("V * (1 + ERR)", "V", V="5 V", ERR="2 %"), 5.1),
        (circuit("(A - B) / B", "ppm", A="1001 mV", B="1 V"), 1000),
        (circuit("TC * DT", "mV", TC="2 uV/°C", DT="50 °C"), 0.1),
        (circuit("V / AOL", "uV", V="10 V", AOL="200 V/mV"), 50),
        (circuit("V / SR", "ns", V="1 V", SR="10 V/us"), 100),
        (circuit("N * Q", "V", N="3 LSB", Q="2 mV"), 0.006),
        (circuit("Q / I", "min", Q="100 mAh", I="1 A"), 6),
        (circuit("sin(PHI)", "", PHI="30 deg"), 0.5),
        (circuit("G + L", "dB", G="20 dB", L="-3 dB"), 17),
        (circuit("100 * A", "", A=2), 200),
        (circuit("A + B", "V", A="2 V", B=1), 3),
        (circuit("A * G", "V", A="2 V", G=3), 6),
        (circuit("A + B", "widgets", A="2 widgets", B="3 widgets"), 5),
    ],
)
def test_units_are_converted(text, expected):
    assert nominal_and_codes(text) == (pytest.approx(expected), set())


@pytest.mark.parametrize(
    ("text", "expected", "code"),
    [
        (circuit("I * R * 1e-6", "V", I="100 nA", R="100 kΩ"), 0.01, "converted_by_hand"),
        (circuit("2 * V * 1000", "mV", V="1 V"), 2000, "converted_by_hand"),
        (circuit("V + VOS / 1000", "V", V="1 V", VOS="2 mV"), 1.002, "converted_by_hand"),
        (circuit("A / 1000 + B * 1000", "mV", A="2000 uV", B="1 V"), 1002, "converted_by_hand"),
        (circuit("(A / B - 1) * 100", "%", A="1.01 V", B="1 V"), 1, "converted_by_hand"),
        (circuit("100 * A / B - 100", "%", A="1.01 V", B="1 V"), 1, "converted_by_hand"),
        (circuit("200 * (A - B) / (A + B)", "%", A="1.01 V", B="0.99 V"), 2, "converted_by_hand"),
        (circuit("V * (1 + ERR / 100)", "V", V="5 V", ERR="2 %"), 5.1, "converted_by_hand"),
        (circuit("sin(PHI * pi / 180)", "", PHI="30 deg"), 0.5, "converted_by_hand"),
        (circuit("I * R", "V", I="2 mA", R=10), 20, "units_unchecked"),
        (circuit("1.0 * R + V", "V", R="0.05 Ω", V="1 V"), 1.05, "units_unchecked"),
        (circuit("V - (36 - R - V)", "V", R="0.1 Ω", V="30 V"), 24.1, "units_unchecked"),
        (circuit("V + 5", "mV", V="2 mV"), 7, "units_unchecked"),
        (circuit("100 - EFF", "%", EFF="90 %"), 10, "units_unchecked"),
        (circuit("A * B", "V", A="2 widgets", B="3 mV"), 6, "units_unchecked"),
        (circuit("P + G", "dBm", P="0.5 dBm", G="20 dB"), 20.5, "units_unchecked"),
        (circuit("db(V)", "dBmV", V="10 mV"), 20, "units_unchecked"),
        (circuit("T + 273.15", "K", T="25 °C"), 298.15, "units_unchecked"),
        (circuit("V", "uVpp", V="50 uVrms"), 50, "units_unchecked"),
        (circuit("W", "kHz", W="50 krad/s"), 50, "units_unchecked"),
        (circuit("I * R", "V", I="100n nA", R="100k kΩ"), 0.01, "units_unchecked"),
        (circuit("I * R", "", {"max": 5}, I="2 mA", R="2 Ω"), 4, "unit_assumed"),
    ],
)
def test_where_units_cannot_be_checked_the_numbers_are_used_as_written_with_a_warning(text, expected, code):
    assert nominal_and_codes(text) == (pytest.approx(expected), {code})


@pytest.mark.parametrize(
    ("text", "expected", "code"),
    [
        (circuit("V * G", "V", V="2 mV", G=50), 0.1, "unit_assumed"),
        (circuit("A + B", "", {"max": 5}, A="2 mV", B="1 V"), 1.002, "unit_assumed"),
        (circuit("V * 2000", "mV", V="1 V"), 2e6, "converted_twice"),
        (circuit("V", "V", V="2 MV"), 2e6, "unit_assumed"),
    ],
)
def test_a_conversion_that_rests_on_an_assumption_says_so(text, expected, code):
    assert nominal_and_codes(text) == (pytest.approx(expected), {code})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (circuit("V + I", "V", V="1 V", I="1 mA"), r"out.equation: The equation adds V \(V\) and I \(mA\)"),
        (circuit("max(V, I)", "", V="1 V", I="1 A"), "compares V"),
        (circuit("V * (1 + R / R) - I", "", V="1 V", R="1 Ω", I="1 A"), "subtracts"),
        (circuit("I * R", "mA", I="1 A", R="1 kΩ"), r"gives I \* R \(kV\), which cannot be converted to mA"),
        (circuit("V", "", {"max": "1 mA"}, V="1 V"), "cannot be converted to A"),
        (circuit("V", "V", {"max": "1 mA"}, V="1 V"), "cannot be converted to V"),
        (circuit("V", "%", V="1 V"), "cannot be converted to %"),
        (circuit("exp(V)", "", V="1 V"), "exp needs a plain number"),
        (circuit("A + B", "", {"max": 5}, A="1 mV", B="1 uV"), "Give the subcircuit its limits' unit"),
        (circuit("A^40", "", A="1 pV"), "too large or too small"),
        (model({"V": "1 V", "I": "1 mA"}, "V + I"), "adds V"),
        (model({"V": {"nominal": "1 V", "tolerance": "1 mA"}}, "V"), "V: Its values are in both V and A"),
        (model({"T": {"nominal": "25 °C", "unit": "K"}}, "T"), "T.nominal"),
    ],
)
def test_dimensions_that_disagree_are_refused(text, cause):
    with pytest.raises(ModelError, match=cause):
        prepare(read(text))


def test_a_unit_written_after_a_number_counts_where_none_is_named():
    parameters = {"A": {"nominal": 2, "unit": "mV"}, "B": {"nominal": 0, "tolerance": "150 uV"}}
    (out,) = analyzed(model(parameters, "A + B", max="2.1 mV")).subcircuits
    assert (out.unit, out.eva.high, out.passed_by) == ("V", pytest.approx(2.15e-3), None)


@pytest.mark.parametrize(
    ("equation", "constants"),
    [
        ("V * (1 + R1 / R2)", {"R1": "999k", "R2": "1k"}),
        ("V * R1 / R2", {"R1": "1M", "R2": "1k"}),
        ("V * G", {"G": {"nominal": 1000, "part": "U1"}}),
        ("V * R1 / R2 * 1000", {"R1": "1M", "R2": "1k"}),
    ],
)
def test_a_gain_of_1000_from_components_is_no_conversion(equation, constants):
    (out,) = analyzed(model({"V": "150 uV", **constants}, equation, unit="mV", max=100)).subcircuits
    assert (out.nominal, out.passed_by) == (pytest.approx(150), None)


@pytest.mark.parametrize(("tolerance", "high", "warned"), [("20 ppm", 10.0002, True), (20, 30, False)])
def test_a_term_in_ppm_of_a_value_in_ppm_is_pointed_out(tolerance, high, warned):
    result = analyzed(model({"F": {"nominal": 10, "unit": "ppm", "tolerance": tolerance}}, "F", unit="ppm", max=25))
    assert result.subcircuits[0].eva.high == pytest.approx(high)
    assert ("relative_to_share" in {warning.code for warning in result.warnings}) is warned


def test_a_subcircuit_enters_another_in_its_own_unit():
    text = circuit("I * R", "mV", I="1 uA", R="1 MΩ") + "  load: {equation: out / R, unit: nA}\n"
    assert [each.nominal for each in analyzed(text).subcircuits] == pytest.approx([1000, 1000])


@pytest.mark.parametrize(
    ("unit", "target", "decades"),
    [
        ("ma", "A", -3),
        ("mΩ", "Megohm", -9),
        ("V/ms", "V/us", -3),
        ("ppm", "%", -4),
        ("mV/C", "uV/K", 3),
        ("nV/√Hz", "nV/Hz", None),
        ("Vpp", "Vrms", None),
        ("kPa", "pA", None),
        ("Vs", "V", None),
        ("dB", "V/V", None),
        ("V^9**9**9", "V", None),
    ],
)
def test_spellings(unit, target, decades):
    assert decades_between(unit, target) == decades


# Each equation with its dimension, and the same in Python.
EQUATIONS = (
    ("I * R1", "V", lambda p: p["I"] * p["R1"]),
    (
        "(V + VOS) * (1 + R2 / R1) + I * R2",
        "V",
        lambda p: (p["V"] + p["VOS"]) * (1 + p["R2"] / p["R1"]) + p["I"] * p["R2"],
    ),
    ("2 * V / parallel(R1, R2) + I", "A", lambda p: 2 * p["V"] * (1 / p["R1"] + 1 / p["R2"]) + p["I"]),
    ("1 / (2 * pi * (R1 + R2) * C)", "Hz", lambda p: 1 / (2 * math.pi * (p["R1"] + p["R2"]) * p["C"])),
    ("hypot(V, VOS)^2 / R1", "W", lambda p: (p["V"] ** 2 + p["VOS"] ** 2) / p["R1"]),
    ("R1 * C * ln(1 + V / VOS)", "s", lambda p: p["R1"] * p["C"] * math.log(1 + p["V"] / p["VOS"])),
)
SIZES = {
    "V": (2.5, "V"),
    "VOS": (1e-3, "V"),
    "I": (1e-7, "A"),
    "R1": (1e4, "Ω"),
    "R2": (1e5, "ohm"),
    "C": (1e-9, "F"),
}


def with_random_prefixes(draw, values, equation, unit, limit):
    def written(value, base):
        prefix = draw.choice(list(PREFIXES))
        return f"{value / 10 ** PREFIXES[prefix]:.15e}", prefix + base

    parameters = {}
    for name, value in values.items():
        nominal, own = written(value, SIZES[name][1])
        parameters[name] = (
            {"nominal": nominal, "unit": own} if draw.random() < 0.7 else {"nominal": f"{nominal} {own}"}
        )
        parameters[name] |= {"tolerance": " ".join(written(value / 100, SIZES[name][1])), "aging_per_year": "1%"}
    own = written(1, unit)[1]
    return model(parameters, equation, {"years": 5}, max=" ".join(written(limit, unit)), unit=own), own


def test_a_change_of_prefix_never_moves_a_verdict():
    draw, verdicts = random.Random(15), []
    for equation, unit, in_python in EQUATIONS * 5:
        values = {name: size * draw.uniform(0.5, 2) for name, (size, _) in SIZES.items()}
        limit, answers = in_python(values) * draw.uniform(1, 1.25), set()
        for _ in range(5):
            text, own = with_random_prefixes(draw, values, equation, unit, limit)
            result = analyzed(text)
            in_si = result.subcircuits[0].nominal * 10 ** PREFIXES[own.removesuffix(unit)]
            assert in_si == pytest.approx(in_python(values), rel=1e-9, abs=0), text
            answers.add((result.passed, result.outcome, result.lifetime_years))
        ((passed, _, _),) = answers
        verdicts.append(passed)
    assert 5 < sum(verdicts) < 25


def test_only_an_analysis_with_units_imports_pint():
    script = f"""
import sys
from tests.circuit_models import analyzed, read
analyzed({MONITOR!r})
read({(SIMULATED / "circuit.yaml").read_text()!r})
assert "pint" not in sys.modules
analyzed({(FAULTS / "circuit-prefixes.yaml").read_text()!r})
assert "pint" in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
