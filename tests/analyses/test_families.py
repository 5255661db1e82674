import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from rhaweb.analyses.models import Flag, Run
from rhaweb.cli import main
from rhaweb.core.jobs.runner import drain
from tests.analyses.families import ORIGIN, new_part, steady_family, summaries
from tests.paths import PUBLISHED
from tests.steps import RLAT, V1, analyse, finished_run, listed, settled_page, upload

ADI, LTC, XFCB = (PUBLISHED / f"{n}.csv" for n in ("adi-bipolar-lots", "ltc-rh-bias-current", "adi-xfcb-survivors"))


def process_of(api, source, name="P1", **fields):
    upload(api, source, process=name, **fields)
    return next(process["id"] for process in listed(api, "processes") if process["name"] == name)


@pytest.mark.parametrize(
    ("kind", "file", "said"),
    [
        ("family", ADI, "OP400 is suspect"),
        ("family", LTC, "RH27 is out of family"),
        ("suspension", XFCB, "8.25 krad"),
    ],
)
def test_the_api_the_command_and_the_page_agree(api, pages, capsys, kind, file, said):
    process = process_of(api, file)
    assert main(["analyze", kind, str(file), "--json"]) == 0
    assert analyse(api, kind, process=process) == json.loads(capsys.readouterr().out)
    assert main(["analyze", kind, str(file)]) == 0
    assert said in capsys.readouterr().out
    settled_page(pages, f"/processes/{process}/")
    assert said in settled_page(pages, f"/processes/{process}/")


def test_a_part_with_no_data_gets_its_familys_bound(api, pages):
    part = new_part(api, process_of(api, ADI))
    assert analyse(api, "similarity", part=part)["bound_krad"] == pytest.approx(0.57, abs=0.005)
    text = settled_page(pages, f"/parts/{part}/", mission_krad=20)
    assert all(name in text for name in ("Similarity alone", "History alone", "Both", "Test flight lot"))


def test_a_part_with_no_process_is_told_so_and_can_pick_its_family(api, pages):
    process_of(api, ADI)
    part = new_part(api, None)
    assert "names no process" in settled_page(pages, f"/parts/{part}/")
    assert analyse(api, "similarity", {"mission_krad": 1}, part=part)["recommendation"] == "insufficient_data"
    picked = {"parts": "op-27, OP07, OP467, OP77, OP400"}
    assert analyse(api, "similarity", picked, part=part)["bound_krad"] == pytest.approx(0.57, abs=0.005)
    assert "OP999" in finished_run(api, "similarity", {"parts": "OP27, OP999"}, part=part)["error"]


def test_a_flag_stops_the_waiver_until_it_is_accepted_and_each_change_outdates_the_run(api, api_as, cast):
    part, mission = new_part(api, steady_family(api, lots=3)), {"mission_krad": 5}
    before = finished_run(api, "similarity", mission, part=part)
    assert before["result"]["recommendation"] == "waiver_supported"

    upload(api, summaries({"SIM-ODD": [30]}), **ORIGIN)
    drain()
    stopped = finished_run(api, "similarity", mission, part=part)
    (flag,) = listed(api, "flags")
    assert api.get(f"{V1}/analyses/{before['id']}/").json()["out_of_date"]
    assert stopped["result"]["recommendation"] == "test_flight_lot"
    assert [stop["id"] for stop in stopped["inputs"]["flags"]] == [flag["id"]]

    api.post(f"{V1}/flags/{flag['id']}/explain/", {"explanation": "Another design"})
    assert not api.get(f"{V1}/analyses/{stopped['id']}/").json()["out_of_date"]
    api_as(cast.rita).post(f"{V1}/flags/{flag['id']}/accept/")
    assert api.get(f"{V1}/analyses/{stopped['id']}/").json()["out_of_date"]
    assert analyse(api, "similarity", mission, part=part)["recommendation"] == "waiver_supported"


def test_a_rank_that_chance_gives_too_often_is_a_note(api, pages):
    process_of(api, ADI)
    drain()
    flag = Flag.objects.get()
    assert (flag.part.number, flag.standing, flag.stops) == ("OP400", "suspect", "nothing")
    assert analyse(api, "similarity", part=flag.part_id)["flags"] == []
    assert "This flag is a note" in pages.get(flag.get_absolute_url()).text


def test_a_part_that_is_less_odd_stops_only_itself_unless_the_policy_is_stricter(api):
    other = new_part(api, steady_family(api))
    upload(api, summaries({"SIM-SOFT": [66]}), **ORIGIN)
    drain()
    flag = Flag.objects.get()
    assert flag.stops == "part"
    assert [found["part"] for found in analyse(api, "similarity", part=flag.part_id)["flags"]] == ["SIM-SOFT"]
    assert analyse(api, "similarity", part=other)["flags"] == []
    strict = analyse(api, "similarity", {"out_of_family_percentile": 95}, part=other)
    assert [found["part"] for found in strict["flags"]] == ["SIM-SOFT"]


def test_a_chosen_family_is_stopped_by_a_finding_that_says_how_to_settle_it(api):
    steady_family(api, lots=3)
    (odd,) = upload(api, summaries({"SIM-ODD": [30]}), technology="cmos")
    drain()
    chosen = ", ".join(f"SIM-{number}" for number in range(6))
    part = api.post(f"{V1}/parts/", {"number": "SIM-NEW", "technology": "cmos"}).json()["id"]
    stopped = analyse(api, "similarity", {"parts": f"{chosen}, {odd['part']}", "mission_krad": 1}, part=part)
    assert (stopped["recommendation"], Flag.objects.count()) == ("test_flight_lot", 0)
    assert "flag" not in " ".join([stopped["summary"], *stopped["reasons"]])
    assert "from which it is left out" in " ".join(stopped["reasons"])
    settled = analyse(api, "similarity", {"parts": chosen, "mission_krad": 1}, part=part)
    assert settled["recommendation"] == "waiver_supported"


def test_reports_that_arrive_together_share_one_run_of_their_family(api):
    for index in range(5):
        upload(api, summaries({f"SIM-{index}": [50 + index]}), **ORIGIN)
    drain()
    (run,) = Run.objects.filter(kind="family")
    assert len(run.result["parts"]) == 5


def test_a_family_is_run_again_when_a_lot_leaves_it(api):
    process = steady_family(api)
    elsewhere = api.post(f"{V1}/processes/", {"name": "Elsewhere"}).json()["id"]
    (report,) = upload(api, summaries({"SIM-GONE": [100]}), **ORIGIN)
    upload(api, summaries({"SIM-STAYS": [101]}), **ORIGIN)
    drain()
    api.patch(f"{V1}/parts/{report['part_id']}/", {"process": elsewhere})
    api.patch(f"{V1}/lots/{report['lot_id']}/", {"process": elsewhere})
    drain()
    latest = Run.objects.filter(kind="family", subject_id=process).latest("id")
    assert [part["part"] for part in latest.result["parts"]][-2:] == ["SIM-5", "SIM-STAYS"]


def test_a_larger_family_takes_no_more_queries(api, pages):
    def queries(name, count):
        lots = {f"SIM-{name}{index}": [90 + index] for index in range(count)}
        process = process_of(api, summaries(lots), name)
        settled_page(pages, f"/processes/{process}/")
        with CaptureQueriesContext(connection) as captured:
            analyse(api, "family", {"confidence": 0.8}, process=process)
            pages.get(f"/processes/{process}/", {"confidence": 0.8})
        return len([query for query in captured if "analyses_flag" not in query["sql"]])

    assert queries("A", 4) == queries("B", 9)


def test_one_parts_faulty_records_do_not_blind_its_family(api):
    process = steady_family(api)
    upload(api, RLAT, **ORIGIN)
    (current,) = listed(api, "parameters", name="Ib+")
    api.patch(f"{V1}/parameters/{current['id']}/", {"unit": "V", "overrides_reports": True})
    *steady, faulty = analyse(api, "family", process=process)["parts"]
    assert {part["standing"] for part in steady} == {"in_family"}
    assert faulty["standing"] == "unknown"
    assert "Ib+" in faulty["reason"]


@pytest.mark.parametrize(
    "rows",
    [
        "",
        "SIM-1,A,1,50\n",
        *(
            "".join(f"SIM-{p},L{lot},1,{dose}\n" for p in range(4) for lot in range(2))
            for dose in ("50", ">9", "<9")
        ),
    ],
    ids=["empty", "one unit", "no spread", "all survivors", "all below"],
)
def test_degenerate_families_get_a_sentence_on_every_page(api, pages, rows):
    process = api.post(f"{V1}/processes/", {"name": "P1"}).json()["id"]
    reports = upload(api, f"part,lot,serial,failure_krad\n{rows}", process="P1") if rows else []
    part = reports[0]["part_id"] if reports else new_part(api, process)
    assert {part["standing"] for part in analyse(api, "family", process=process)["parts"]} <= {"unknown"}
    for kind, subject in (("family", "process"), ("suspension", "process"), ("similarity", "part")):
        run = finished_run(api, kind, **{subject: part if subject == "part" else process})
        assert 'class="sentence"' in pages.get(f"/analyses/{run['id']}/").text, run["error"]
