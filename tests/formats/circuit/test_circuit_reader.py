import pytest

from analysis.circuit.checks import prepare
from analysis.circuit.errors import ModelError
from rhaweb.formats.circuit.document import YamlDocument, text_of
from rhaweb.formats.circuit.reader import read_circuit
from rhaweb.formats.circuit.writing import write_document
from tests.circuit_models import MONITOR, model, read

EQUATION = "(VREF + VOS) * (R24 + R25) / R25"
ALIAS_BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]\n" for level in range(20)
)
DOUBLING = "intermediates:\n  d0: VREF\n" + "".join(f"  d{n + 1}: d{n} + 1 / d{n} + {n}\n" for n in range(999))


def changed(old, new):
    assert old in MONITOR
    return MONITOR.replace(old, new, 1)


def with_equation(text):
    return changed(EQUATION, f"'{text}'")


def fault_of(text):
    with pytest.raises(ModelError) as caught:  # noqa: PT012
        document = YamlDocument(text)
        with document.placing_errors():
            prepare(read_circuit(document))
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("150e-6", "150 uV"),
        ("150e-6", "0.00015"),
        ("150e-6", "[-150u, +150u]"),
        ("0.2%", "'±0.2 %'"),
        ("0.2%", "2000ppm"),
        ("25ppm", "25 ppm/°C"),
        ("10000", "10k"),
        ("10000", "1e4"),
        ("aging_per_year", "ageing_per_year"),
        ("{0: 0%, 100: 1%, 300: 2%}", "{300: 2%, 100: 1%}"),
        ("{0: 0%, 100: 1%, 300: 2%}", "[[0, 0], [100, 1%], [300, 2%]]"),
        ("dose_krad_per_year: 10", "dose_krad: 90"),
        ("  reference_c: 25\n", ""),
        ("R25:  {nominal: 10000, tolerance: 0.1%,", "R25: {<<: {nominal: 10000, tolerance: 5%}, tolerance: 0.1%,"),
    ],
)
def test_other_spellings_give_the_same_circuit(old, new):
    assert read(changed(old, new)) == read(MONITOR)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    assert read(text_of(MONITOR.replace("\n", "\r\n").encode(encoding))) == read(MONITOR)


def test_a_western_code_page_is_read_and_another_is_refused():
    assert read(text_of(changed("150e-6", "±150 µV").encode("cp1252"))) == read(MONITOR)
    with pytest.raises(ModelError, match=r"line 8: .* Save it as UTF-8"):
        text_of(changed("U3", "Опора").encode("cp1251"))


def test_a_comma_inside_a_call_survives_yamls_braces():
    assert read(changed(EQUATION, "max(VREF, VOS, 1) * 2")).subcircuits[0].equation == "max(VREF, VOS, 1) * 2"


def test_names_that_yaml_would_take_for_other_types_stay_names():
    circuit = read("parameters: {NO: 1, on: 010}\nsubcircuits: {1.10: NO + on}")
    assert [(each.name, each.nominal) for each in circuit.parameters] == [("NO", 1), ("on", 10)]
    assert circuit.subcircuits[0].name == "1.10"


def test_a_written_document_reads_back_the_same():
    content = YamlDocument(MONITOR).content | {"description": "null", "name": "a: [b] # c\n- d"}
    assert YamlDocument(write_document(content)).content == content


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_equation("VREF * R26"), "line 13, subcircuits.threshold.equation: Unknown name R26. Did you mean R2"),
        (with_equation("foo(VREF)"), "line 13, subcircuits.threshold.equation: Unknown function foo"),
        (with_equation("VREF / VOS"), "line 13, subcircuits.threshold.equation: The equation divides by VOS"),
        (with_equation("1 / (R24 - R25 + 1)"), "divides by R24 - R25 + 1, whose range"),
        (with_equation("threshold + 1"), "threshold.equation: The definitions form a cycle: threshold uses"),
        (MONITOR + "intermediates: {a: b + 1, b: 2 * a}", "line 14, intermediates.a: The definitions form a cycle"),
        (changed("years: 9", "years: 31"), "line 8, parameters.VREF.radiation: The mission's dose of 310 krad"),
        (changed("tolerance: 0.2%", "tolerence: 0.2%"), "VREF.tolerence: Unknown key. Did you mean tolerance?"),
        (changed("0.2%", ".nan"), "line 8, parameters.VREF.tolerance: "),
        (changed("0.2%", "[1%, -1%]"), "VREF.tolerance: A range is [low, high]"),
        (changed("nominal: 2.5", "nominal: 1e999"), "VREF.nominal: "),
        (changed("nominal: 2.5, ", ""), "line 8, parameters.VREF.nominal: It is missing"),
        (changed("100: 1%", "100: 1"), "VREF.radiation: It mixes relative values"),
        (changed("R25:", "R24:"), "line 11, parameters.R24: It is given twice"),
        (changed("min: 4.93", "min: 6"), "threshold.min: It is above max"),
        (changed("years: 9", "years: -1"), "line 3, mission.years: It must be between"),
        (changed("[-30, 70]", "[-30, 70"), "line 6: This is not valid YAML"),
        (MONITOR + "---\n" + MONITOR, "line 15: A file holds one circuit"),
        ("", "This is not a circuit model"),
        ("name: x", "subcircuits: A model needs at least one subcircuit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_names_its_place(text, message):
    assert message in fault_of(text)


@pytest.mark.parametrize(
    "code",
    [
        '__import__("os").getcwd()',
        "VREF.real",
        "().__class__",
        "(lambda: 1)()",
        "[x for x in (1,)][0]",
        "VREF if VOS else 1",
        'open("f")',
        "exec(VREF)",
        "(x := 1)",
        "import os",
        "VREF; import os",
        "VREF << 9",
    ],
)
def test_code_in_an_equation_is_refused(code):
    assert fault_of(with_equation(code)).startswith("line 13, subcircuits.threshold.equation: ")


@pytest.mark.parametrize(
    "tag", ["!!python/object/apply:os.getcwd []", "!!python/name:os.getcwd", "!include a.yaml"]
)
def test_code_in_the_yaml_is_refused(tag):
    assert fault_of(changed("years: 9", f"years: {tag}")).startswith("line 3, mission.years: The tag")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MONITOR + "#" * 200_000, "larger than 200,000 characters"),
        (MONITOR + "description: " + "[" * 50_000, "line 14, description.1.1: The model is nested more than"),
        (ALIAS_BOMB, "The model holds more than 40,000 values"),
        ("a: &a [*a]", "a.1: No finished value above has the anchor"),
        (with_equation("(" * 2000 + "VREF" + ")" * 2000), "threshold.equation: The equation is nested more than"),
        (with_equation("-" * 2000 + "VREF"), "threshold.equation: The equation is nested more than"),
        (with_equation("VREF+" * 3000 + "1"), "threshold.equation: It is longer than"),
        (with_equation("d999") + DOUBLING, "threshold.equation: With its intermediates it has more than"),
        (model({f"p{n}": 1 for n in range(501)}, "p1"), "parameters: There are 501"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_oversized_or_deeply_nested_model_is_refused(text, message):
    assert message in fault_of(text)


def test_an_equation_too_tangled_to_search_is_refused():
    parameters = {f"x{n}": {"nominal": 1 + n / 10, "tolerance": "50%"} for n in range(30)}
    equation = " + ".join(f"sin(9 * x{n % 30} * x{(7 * n + n // 30 + 1) % 30})" for n in range(450))
    assert "out.equation: The model has too many interior extremes" in fault_of(
        model(parameters, equation.replace(" ", ""))
    )
