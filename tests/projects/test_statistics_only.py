"""A report of statistics, from its upload to a line and a history."""

import pytest

from rhaweb.reports.integrity import stored_reports
from rhaweb.reports.models import StepStatistics
from tests.paths import FAULTS
from tests.projects.missions import answered
from tests.steps import V1, analyse, listed, post_file, settled_page, upload

HEAD = "part,lot,bias,parameter,unit,dose_krad,mean,sd,n,measured max,spec max\n"


def statistics(top, n=10, biases=("biased",), parameter="Ib", sd=1, highest="", limit=50):
    """The mean rises from 10 to `top` at 100 krad."""
    return "".join(
        f"SIM-P1,F1,{bias},{parameter},nA,{krad},{10 + (top - 10) * krad / 100},{sd},{n},"
        f"{highest if krad == 30 else ''},{limit}\n"
        for bias in biases
        for krad in (0, 10, 30, 100)
    )


def line_of(mission, rows):
    (report,) = upload(mission.api, HEAD + rows, technology="cmos")
    return mission.line(number="SIM-P1", part=report["part_id"], lot=report["lot_id"])


def test_a_report_is_stored_once_shown_and_hashed(api, pages):
    (report,) = upload(api, FAULTS / "means-and-deviations.csv")
    assert (report["kind"], analyse(api, "lot", report=report["id"])["capability_krad"]) == ("summary", 50)
    page = settled_page(pages, f"/reports/{report['id']}/")
    assert "at least 50 krad(Si)" in page
    assert "Statistics as recorded" in page
    exported = b"".join(api.get(f"{V1}/reports/{report['id']}/export/?format=csv").streaming_content)
    assert post_file(api, exported.decode()).status_code == 200
    copy = post_file(api, (FAULTS / "means-and-deviations.csv").read_text().replace("Lot,V1", "Lot,V9"))
    assert "already_stored_elsewhere" in copy.content.decode()
    assert list(stored_reports()) == []
    StepStatistics.objects.update(sd=0.001)
    assert len(list(stored_reports())) == 1


def test_the_same_file_with_its_count_replaces_the_one_without(api):
    (first,) = upload(api, FAULTS / "min-mean-max.csv")
    (second,) = upload(api, FAULTS / "min-mean-max.csv", n=10)
    assert second["supersedes"] == first["id"]
    assert analyse(api, "lot", report=second["id"])["capability_krad"] == 30


def test_the_catalogues_limits_apply(api):
    (report,) = upload(api, HEAD + statistics(40, limit=""))
    assert analyse(api, "lot", report=report["id"])["outcome"] == "no_limits"
    (parameter,) = listed(api, "parameters")
    answered(api.patch(f"{V1}/parameters/{parameter['id']}/", {"max": 30}))
    assert analyse(api, "lot", report=report["id"])["capability_krad"] == pytest.approx(54.9, abs=0.1)


@pytest.mark.parametrize(
    ("rows", "state", "said"),
    [
        (statistics(20), "passed", "at least 100"),
        (statistics(120), "unsuitable", "capability is 33.1"),
        (statistics(20, highest=60), "unsuitable", "30 krad"),
        (statistics(20, n=""), "needs_test", "needs the number of units"),
        (statistics(20, n="", highest=60), "unsuitable", "failed by 30"),
        (statistics(105) + statistics(20, parameter="Ios", sd=""), "unsuitable", "limit of Ib is crossed"),
        (statistics(20) + statistics(20, parameter="Ios", sd=""), "needs_test", "Ios needs"),
    ],
    ids=range(7),
)
def test_a_flight_lot_is_judged_by_its_statistics(mission, rows, state, said):
    line = line_of(mission, rows)
    assert line["state"] == state
    assert said in line["reason"]


def test_a_policy_on_shifts_says_that_statistics_cannot_answer_it(mission):
    mission.use_policy("ecss")
    line = line_of(mission, statistics(20))
    assert line["state"] == "needs_test"
    assert "statistics on shifts" in line["reason"]


@pytest.mark.parametrize(
    ("n", "biases", "state"),
    [
        (3, ("biased", "unbiased", "control"), "passed"),
        (3, ("biased", "unbiased"), "needs_test"),
        (4, ("biased", "all", "control"), "needs_test"),
    ],
)
def test_a_policys_sample_counts_each_unit_once_and_sees_controls(mission, n, biases, state):
    mission.use_policy("jsc")
    assert line_of(mission, statistics(20, n, biases))["state"] == state


@pytest.mark.parametrize(
    ("rows", "stop"),
    [
        (statistics(20), None),
        (statistics(200), "soft_lot_left_out"),
        (statistics(20, highest=60), "soft_lot_left_out"),
        ("".join(statistics(200).splitlines(True)[:2]), "soft_lot_left_out"),
        (statistics(20, n=""), "unjudged_lot"),
    ],
    ids=range(5),
)
def test_a_history_is_never_the_better_for_statistics(api, mission, rows, stop):
    part = mission.add_history()
    (before,) = analyse(api, "history", {"mission_krad": 20}, part=part)["parts"]
    upload(api, HEAD + rows)
    (after,) = analyse(api, "history", {"mission_krad": 20}, part=part)["parts"]
    assert (after["lots"], after["bound_krad"]) == (before["lots"], before["bound_krad"])
    assert "only statistics" in str(after["left_out"])
    assert [each["code"] for each in after["findings"] if each["stops_waiver"]] == [stop] * bool(stop)
    assert (after["recommendation"] == "waiver_supported") == (stop is None)


def test_a_crossed_tolerance_limit_holds_a_guarantee_for_review(api, mission):
    (report,) = upload(api, HEAD + statistics(49, sd=10), technology="cmos")
    answered(api.patch(f"{V1}/parts/{report['part_id']}/", {"guaranteed_krad": 100}))
    line = mission.line(number="SIM-P1")
    assert (line["state"], line["caveats"][0]["code"]) == ("needs_review", "guarantee_contradicted")
