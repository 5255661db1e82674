import json

import pytest

from rhaweb.analyses.models import Run
from rhaweb.cli import main
from rhaweb.core.jobs.runner import drain
from tests.paths import PUBLISHED, outside
from tests.steps import DOSES, RLAT, V1, analyse, finished_run, listed, settled_page, upload

HEADER = "part,lot,serial,failure_krad\n"
DEGENERATE = {
    "one unit": "SIM-1,A,1,50\n",
    "one lot": "SIM-1,A,1,50\nSIM-1,A,2,60\nSIM-1,A,3,55\n",
    **{
        name: "".join(f"SIM-1,L{lot},{unit},{dose}\n" for lot in range(5) for unit in range(4))
        for name, dose in (
            ("no spread", "50"),
            ("all survivors", ">100"),
            ("one step", "50..75"),
            ("all below", "<10"),
        )
    },
}


def from_command(capsys, *arguments):
    assert main(["analyze", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_api_and_the_command_give_the_same_lot_verdict(api, capsys):
    result = analyse(api, "lot", {"crossing": "straight"}, report=upload(api, RLAT)[0]["id"])
    assert result["capability_krad"] == pytest.approx(21.163, abs=1e-3)
    assert result == from_command(capsys, "lot", "--crossing", "straight", RLAT)


def test_the_api_and_the_command_give_the_same_history(api, capsys):
    result = analyse(api, "history", {"mission_krad": 20}, part=upload(api, DOSES)[0]["part_id"])
    assert result["parts"][0]["recommendation"] == "waiver_supported"
    assert result == from_command(capsys, "history", DOSES, "--mission-krad", 20)


def test_the_command_reads_unknown_headers_by_the_roles_given(capsys, tmp_path):
    plain, foreign = tmp_path / "plain.csv", tmp_path / "foreign.csv"
    plain.write_text(HEADER + DEGENERATE["one lot"])
    foreign.write_text("Teil,Los,Nr,Ausfall (krad)\n" + DEGENERATE["one lot"])
    roles = ("Teil=part", "Los=lot", "Nr=serial", "Ausfall (krad)=failure_dose")
    mapped = from_command(capsys, "lot", foreign, *(f"--map={role}" for role in roles))
    assert mapped == from_command(capsys, "lot", plain)
    assert main(["analyze", "see", str(foreign), "--map", "Teil"]) == 2
    assert "HEADER=ROLE" in capsys.readouterr().err


def test_an_unchanged_run_is_reused_and_a_changed_one_is_out_of_date(api, pages):
    report = upload(api, DOSES)[0]
    request = {"kind": "history", "part": report["part_id"], "options": {"mission_krad": 20}}
    first, again = api.post(f"{V1}/analyses/", request), api.post(f"{V1}/analyses/", request)
    assert (first.status_code, again.status_code, again.json()["id"]) == (202, 200, first.json()["id"])

    api.post(f"{V1}/lots/{report['lot_id']}/exclude/", {"reason": "Wrong mask"})
    drain()
    old = api.get(f"{V1}/analyses/{first.json()['id']}/").json()
    assert (old["out_of_date"], old["result"]["parts"][0]["lots"]) == (True, 12)
    assert "out of date" in pages.get(f"/analyses/{old['id']}/").text
    assert "Wrong mask" in settled_page(pages, f"/parts/{report['part_id']}/")


def test_a_page_that_was_seen_before_follows_every_change_to_its_evidence(api, pages):
    report = upload(api, DOSES)[0]
    address = f"/parts/{report['part_id']}/"
    assert "<dd>12 <small>with 60 units" in settled_page(pages, address)
    assert "<dd>12 <small>with 60 units" in pages.get(address).text
    api.post(f"{V1}/lots/{report['lot_id']}/exclude/", {"reason": "Wrong mask"})
    assert "<dd>12 <small>" not in pages.get(address).text
    assert "<dd>11 <small>with 55 units" in settled_page(pages, address)
    assert "Waiver supported" in settled_page(pages, address, mission_krad=10)
    assert "Waiver supported" not in pages.get(address).text


def test_a_new_report_brings_its_history_up_to_date_unasked(api):
    upload(api, DOSES)
    drain()
    upload(api, f"{HEADER}SIM-OA2,L13,1,90\nSIM-OA2,L13,2,99\n")
    drain()
    assert [run.result["parts"][0]["lots"] for run in Run.objects.filter(kind="history").order_by("id")] == [12, 13]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mission_krad": -1}, "mission_krad"),
        ({"mision": 1}, "mision"),
        ({"confidence": "high"}, "confidence"),
        ({"mission_krad": True}, "mission_krad"),
        ({"criterion": "shift"}, "low or a high"),
    ],
)
def test_a_wrong_option_is_refused_by_name(api, options, cause):
    answer = api.post(
        f"{V1}/analyses/", {"kind": "history", "part": upload(api, RLAT)[0]["part_id"], "options": options}
    )
    assert answer.status_code == 400
    assert cause in answer.json()["detail"]


def test_a_run_that_fails_says_why_and_can_be_tried_again(api):
    part = upload(api, RLAT)[0]["part_id"]
    run = finished_run(api, "history", {"parameter": "Icc"}, part=part)
    assert (run["status"], run["result"]) == ("failed", None)
    assert "Icc" in run["error"]
    assert (
        api.post(f"{V1}/analyses/", {"kind": "history", "part": part, "options": {"parameter": "Icc"}}).status_code
        == 202
    )


def test_the_limits_of_the_catalogue_apply_when_told_to_and_the_result_says_so(api):
    report = upload(api, RLAT)[0]
    (current,) = listed(api, "parameters", name="Ib+")
    api.patch(f"{V1}/parameters/{current['id']}/", {"unit": "uA", "max": 0.05})
    assert analyse(api, "lot", {"crossing": "straight"}, report=report["id"])["capability_krad"] == pytest.approx(
        21.163, abs=1e-3
    )
    api.patch(f"{V1}/parameters/{current['id']}/", {"overrides_reports": True})
    result = analyse(api, "lot", report=report["id"])
    assert {group["max"] for group in result["groups"] if group["parameter"] == "Ib+"} == {50}
    assert "catalogue_limits" in [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_data_get_a_named_outcome_on_every_page(api, pages, case):
    report = upload(api, HEADER + DEGENERATE[case])[0]
    (part,) = analyse(api, "history", {"mission_krad": 1}, part=report["part_id"])["parts"]
    assert part["outcome"]
    assert part["bound_krad"] is None or 0 < part["bound_krad"] <= 100
    for url in (f"/parts/{report['part_id']}/", f"/reports/{report['id']}/"):
        text = settled_page(pages, url, mission_krad=1)
        assert 'class="sentence"' in text
        assert "NaN" not in text


def test_a_history_without_a_bound_shows_every_cause_and_the_first_only_once(api, pages):
    (report,) = upload(api, "part,lot,parameter,dose_krad,mean_shift_percent,sd_shift_percent\nSIM-1,A,Ib,50,5,2\n")
    (part,) = analyse(api, "history", part=report["part_id"])["parts"]
    text = settled_page(pages, f"/parts/{report['part_id']}/")
    assert text.count(part["warnings"][0]["message"]) == 1
    assert len(part["reasons"]) > 1
    assert all(reason in text for reason in part["reasons"])


def test_the_published_lots_give_the_papers_lot_ratios(api, pages):
    upload(api, PUBLISHED / "adi-bipolar-lots.csv")
    for number, ratio in (("OP27", 1.86), ("OP400", 3.2), ("OP77", 2.02)):
        (part,) = listed(api, "parts", number=number)
        assert analyse(api, "history", part=part["id"])["parts"][0]["lot_ratio"] == pytest.approx(ratio, abs=0.005)
        assert f"{ratio:g}" in settled_page(pages, f"/parts/{part['id']}/")


def test_the_real_reram_test_gives_intervals(api, pages):
    (report,) = upload(api, outside("reram-mb85as4mt.csv"), part="MB85AS4MT", lot="1")
    units = {
        u["serial"]: (u["failure_low_krad"], u["failure_high_krad"])
        for u in analyse(api, "lot", report=report["id"])["units"]
    }
    assert (units["4"], units["8"], units["1"]) == ((20, 50), (75, 125), (50, 75))
    assert "no bound" in settled_page(pages, f"/parts/{report['part_id']}/")


def test_a_parts_own_criterion_serves_its_lots_and_its_history(api):
    (report,) = upload(api, outside("bjt-gain-campaign.csv"), part="BJT", lot="1")
    assert analyse(api, "lot", report=report["id"])["outcome"] == "no_limits"
    api.patch(f"{V1}/parts/{report['part_id']}/", {"criterion": {"criterion": "percent_shift", "low": -10}})
    assert analyse(api, "lot", report=report["id"])["capability_krad"] > 0
    assert analyse(api, "history", part=report["part_id"])["parts"][0]["lots"] == 1
