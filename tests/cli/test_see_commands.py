import json

import pytest

from rhaweb.cli import main
from tests.paths import FAULTS

pytestmark = pytest.mark.usefixtures("shared_sampling")

WEIBULL = ("--weibull", "0.5", "30", "1", "2e-5")


@pytest.fixture
def analyze(tmp_path, capsys):
    def run(*arguments, log=""):
        (tmp_path / "log.csv").write_text(log)
        status = main(["analyze", *(str(tmp_path / "log.csv") if each == "LOG" else each for each in arguments)])
        return status, *capsys.readouterr()

    return run


def test_rate_prints_the_keys_of_the_interface(analyze):
    result = json.loads(analyze("rate", "polar", *WEIBULL, "--json")[1])
    assert result["rate_per_bit_day"] == pytest.approx(8.69132e-5, rel=0.02)
    assert result["rate_per_bit_s"] * 86_400 == pytest.approx(result["rate_per_bit_day"])
    assert "2 × 3 × 4 µm" in analyze("rate", "polar", *WEIBULL, "--box", "2", "3", "4")[1]


def test_see_prints_an_upper_limit_where_there_were_no_events(analyze):
    status, printed, _ = analyze("see", "LOG", log="let,fluence,events\n60,1e7,0\n")
    assert (status, "below 3.69e-7 cm² per device" in printed) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "log", "cause"),
    [
        (("see", "LOG"), "let,fluence,events\n5,1e6,-1\n", "cannot be negative"),
        (("see", "LOG"), "let,fluence,events\n5,0,1\n", "above zero"),
        (("see", "LOG", "--spectrum", "LOG"), "let,fluence,events\n5,1e6,1\n", "No spectrum"),
        (("see", "LOG", "--bits", "0"), "let,fluence,events\n5,1e6,1\n", "bits must be"),
        (("see", "LOG"), "lot,let,fluence,events\nA,5,1e6,1\nB,5,1e6,1\n", "Pick one"),
        (("rate", "LOG", *WEIBULL), "Not a spectrum.", "No spectrum"),
        (("rate", "polar"), "", "lacks"),
        (("rate", "polar", "--weibull", "1", "0", "1", "1e-5"), "", "width must be"),
    ],
)
def test_bad_input_exits_2_with_the_cause(analyze, arguments, log, cause):
    status, printed, error = analyze(*arguments, log=log)
    assert (status, printed, cause in error) == (2, "", True), error


def fault(analyze, name, *flags):
    return json.loads(analyze("see", str(FAULTS / f"see-{name}.csv"), "--spectrum", "geo", "--json", *flags)[1])


def best_rate(result):
    return next(model["rate_per_day"] for model in result["models"] if model["name"] == result["best_model"])


@pytest.mark.parametrize(
    ("name", "flags"), [("bits-sel", ("--effect", "SEL", "--bits", "1048576")), ("micro-sel", ())]
)
def test_latch_ups_are_not_divided_among_the_bits(analyze, name, flags):
    result = fault(analyze, name, "--no-cross-validate", *flags)
    assert (result["bits"], best_rate(result)["median"]) == (1, pytest.approx(5.79e-5, rel=0.03))


def test_latch_up_that_is_spelt_out_is_per_device(analyze):
    result = fault(analyze, "latchup-spelt-out", "--no-cross-validate")
    assert (result["effect"], result["destructive"]) == ("SEL", True)
    assert result["cross_sections"][-2]["sigma_cm2"] == 95 / 1e6


def test_a_tilted_run_is_no_evidence_against_gate_rupture(analyze):
    result = fault(analyze, "tilted-segr")
    assert (result["outcome"]["code"], result["upper_limit_cm2"]) == ("no_normal_incidence", None)
    assert ("37" in result["summary"], "74" in json.dumps(result)) == (True, False)


def test_an_unbracketed_curve_gives_a_limit_and_an_interval_that_holds_the_truth(analyze):
    result = fault(analyze, "unbracketed")
    assert best_rate(result)["low"] < 0.0057 < result["rate_limit"]["per_day"] == best_rate(result)["high"]
