import json

import numpy as np
import pytest

from rhaweb.cli import main
from tests.circuit_models import MONITOR, linked, lot_of_shifts, readings_file
from tests.paths import FAULTS, SIMULATED


@pytest.fixture
def analyze(tmp_path, capsys):
    def run(content, *flags):
        (tmp_path / "model.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return main(["analyze", "circuit", str(tmp_path / "model.yaml"), *flags]), *capsys.readouterr()

    return run


def test_the_json_has_the_keys_of_the_interface(analyze):
    status, printed, _ = analyze(MONITOR, "--json")
    result = json.loads(printed)
    (threshold,) = result["subcircuits"]
    assert (status, result["lifetime_years"], result["limiting_subcircuit"]) == (0, 8.6, "threshold")
    assert threshold["eva"] == pytest.approx({"low": 4.973248, "high": 5.072166})
    expected = {"name": "threshold", "nominal": 5, "passed_by": None, "eva_lifetime_years": 8.6}
    assert threshold.items() >= (expected | {"lifetime_years": 8.6}).items()
    for kind in ("subcircuit", "part", "parameter", "factor"):
        lives = [each["lifetime_years"] for each in result["influence"] if each["kind"] == kind]
        assert lives == sorted(lives, reverse=True) != []
    assert [set(warning) for warning in result["warnings"]] == [{"code", "message"}]


def test_the_summary_leads_with_the_answer_and_takes_a_what_if(analyze):
    assert "lasts 8.6 years, which falls short of the 9-year mission" in analyze(MONITOR)[1].splitlines()[1]
    assert "which covers the 9-year mission" in analyze(MONITOR, "--max", "5.08")[1]


def test_the_example_fails_extreme_value_analysis_and_passes_a_later_method(capsys):
    assert main(["analyze", "circuit", str(SIMULATED / "circuit.yaml"), "--json", "--draws", "5000"]) == 0
    threshold, sense = json.loads(capsys.readouterr().out)["subcircuits"]
    assert threshold["passed_by"] not in ("eva", None)
    assert sense["passed_by"] == "eva"


def test_a_link_names_a_file_beside_the_model_and_is_converted_to_the_parameters_unit(analyze, tmp_path):
    (tmp_path / "lots.csv").write_text(readings_file(lot_of_shifts("A", [1, 1]), lot_of_shifts("B", [4, 4])))
    result = json.loads(analyze(linked(report="lots.csv", lot="B"), "--json")[1])
    assert (result["subcircuits"][0]["eva"]["high"], result["lifetime_years"]) == (pytest.approx(0.004), 5)
    assert "The data hold SIM-AMP A, SIM-AMP B. Pick one lot" in analyze(linked(report="lots.csv"))[2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MONITOR.replace("/ R25", "/ R9"), "model.yaml: line 13, subcircuits.threshold.equation: Unknown name R9"),
        (linked(report=12), "parameters.VOS.radiation: There is no file"),
        (bytes(range(256)) * 4, "model.yaml: "),
        (b"", "This is not a circuit model"),
    ],
    ids=["unknown name", "stored report", "binary", "empty"],
)
def test_a_bad_model_exits_2_with_the_cause(analyze, content, cause):
    status, printed, error = analyze(content, "--json")
    assert (status, printed) == (2, "")
    assert cause in error


def test_below_the_first_step_the_drift_is_that_steps(capsys):
    assert main(["analyze", "circuit", str(FAULTS / "circuit-first-step.yaml"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    at_first_step = np.array([107.34, 108.33, 109.33, 110.32, 111.31])
    limit = at_first_step.mean() + 4.666 * at_first_step.std(ddof=1)
    assert result["subcircuits"][0]["eva"] == pytest.approx({"low": 10, "high": limit}, abs=0.001)
    assert (result["passed"], result["lifetime_years"]) == (False, 0)
    assert result["parameters"][0]["new"] == {"low": 10, "high": 10}
    assert "below_first_step" in [warning["code"] for warning in result["warnings"]]


MILD, SEVERE = readings_file(lot_of_shifts("A", [1, 1])), readings_file(lot_of_shifts("B", [4, 4]))


@pytest.mark.parametrize(
    "files",
    [
        (MILD, SEVERE),
        (SEVERE, MILD),
        (MILD, SEVERE.replace(",B,", ",A,")),
        (SEVERE.replace(",B,", ",A,"), MILD),
        (MILD, readings_file(lot_of_shifts("B", [4000, 4000])).replace("Vos,mV", "VOS,uV")),
        (MILD.replace(",A,", ",").replace("lot,", ""), SEVERE.replace(",B,", ",").replace("lot,", "")),
        [readings_file(row for row in lot_of_shifts("B", [4, 4]) if f",{dose}," in row) for dose in (0, 50, 100)],
    ],
    ids=[
        "worst last",
        "worst first",
        "retest worse",
        "retest better",
        "other units",
        "no lots",
        "one report by step",
    ],
)
def test_the_worst_of_the_files_of_a_link_governs(analyze, tmp_path, files):
    for at, content in enumerate(files):
        (tmp_path / f"{at}.csv").write_text(content)
    result = json.loads(analyze(linked(report=[f"{at}.csv" for at in range(len(files))]), "--json")[1])
    assert (result["subcircuits"][0]["eva"]["high"], result["passed"]) == (pytest.approx(0.004), False)


@pytest.mark.parametrize(
    ("second", "link", "cause"),
    [
        (SEVERE.replace("Vos", "Ib"), {}, "lot B: The linked data have no parameter"),
        (SEVERE.replace("mV", "mA"), {}, "lot B: The data are in mA, which cannot be converted to V"),
        (SEVERE, {"lot": "A"}, "The data hold SIM-AMP B"),
    ],
    ids=["parameter", "unit", "lot"],
)
def test_a_named_file_that_cannot_be_used_is_refused(analyze, tmp_path, second, link, cause):
    (tmp_path / "a.csv").write_text(MILD)
    (tmp_path / "b.csv").write_text(second)
    assert cause in analyze(linked(report=["a.csv", "b.csv"], **link))[2]


@pytest.mark.parametrize(
    ("nominal", "shift", "high", "warned"),
    [(5, "absolute", 5, True), (5, "percent", 5.1, False), (-5, "absolute", -5, False)],
)
def test_readings_of_the_other_sign_than_the_nominal_value_are_pointed_out(
    analyze, tmp_path, nominal, shift, high, warned
):
    rows = (f"SIM-REG,A,{unit},on,{dose},V,V,{value}\n" for unit in "123" for dose, value in ((0, -5), (50, -5.1)))
    (tmp_path / "a.csv").write_text("part,lot,serial,bias,dose_krad,parameter,unit,value\n" + "".join(rows))
    text = (
        "mission: {years: 5, dose_krad: 50}\nsubcircuits: {out: {equation: V, max: 6}}\n"
        f"parameters: {{V: {{nominal: {nominal}, unit: V, radiation: {{report: a.csv, shift: {shift}}}}}}}\n"
    )
    result = json.loads(analyze(text, "--json")[1])
    assert result["subcircuits"][0]["eva"]["high"] == pytest.approx(high)
    assert ("sign_differs" in {warning["code"] for warning in result["warnings"]}) is warned
