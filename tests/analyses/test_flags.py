import pytest

from rhaweb.analyses.events import flags_changed
from rhaweb.analyses.models import Flag
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import AuditEntry
from tests.analyses.families import ORIGIN, steady_family, summaries
from tests.steps import V1, analyse, listed, settled_page, upload


def arrives(api, parts, **more):
    reports = upload(api, summaries(parts, **more), **ORIGIN)
    drain()
    return reports


@pytest.fixture
def flag(api):
    steady_family(api)
    arrives(api, {"SIM-ODD": [30]})
    return Flag.objects.get()


@pytest.fixture
def step(api_as, flag):
    return lambda user, name, **body: api_as(user).post(f"{V1}/flags/{flag.pk}/{name}/", body)


@pytest.fixture
def announced():
    seen = []

    def note(flag, **_):
        seen.append(flag.status)

    flags_changed.connect(note)
    yield seen
    flags_changed.disconnect(note)


def test_a_flag_shows_unasked_on_home_the_part_the_process_and_the_list(flag, pages):
    assert (flag.standing, flag.part.number, flag.lot) == ("out_of_family", "SIM-ODD", None)
    for url in ("/", "/flags/", flag.part.get_absolute_url(), flag.process.get_absolute_url()):
        assert f'href="/flags/{flag.pk}/"' in pages.get(url).text
    assert "SIM-ODD,out_of_family,Open" in b"".join(pages.get("/flags/?export=csv").streaming_content).decode()


def test_more_reports_and_more_runs_do_not_repeat_a_flag(announced, api, flag):
    arrives(api, {"SIM-MORE": [101]})
    analyse(api, "family", process=flag.process_id)
    assert (Flag.objects.get(), announced) == (flag, ["open"])


def test_a_run_with_other_options_raises_no_flag(api):
    result = analyse(api, "family", {"suspect_percentile": 60}, process=steady_family(api))
    assert result["flags"]
    assert not Flag.objects.exists()


def test_one_person_explains_and_another_accepts(announced, cast, step):
    assert step(cast.rita, "accept").status_code == 409
    assert step(cast.vera, "explain", explanation="Old design").status_code == 403
    assert step(cast.ada, "explain", explanation=" ").status_code == 400
    assert step(cast.ada, "explain", explanation="Old design").json()["status"] == "explained"
    assert Flag.objects.open().exists()
    assert [step(user, "accept").status_code for user in (cast.erin, cast.ada)] == [403, 403]
    assert step(cast.rita, "accept", comment="Agreed").json()["accepted_by"] == "rita"
    assert [step(cast.rita, "accept").status_code, step(cast.erin, "explain", explanation="X").status_code] == [
        409
    ] * 2
    assert (Flag.objects.open().exists(), announced) == (False, ["open", "accepted"])
    trail = AuditEntry.objects.filter(record_type="flag").order_by("id").values_list("actor", "action")
    assert list(trail) == [("(system)", "created"), ("ada", "explained"), ("rita", "accepted")]


def test_a_reviewer_cannot_accept_words_that_changed_and_can_reject_them(cast, step):
    read = step(cast.erin, "explain", explanation="Old design").json()
    step(cast.erin, "explain", explanation="No idea")
    assert step(cast.rita, "accept", version=read["version"]).status_code == 409
    assert step(cast.rita, "reject").status_code == 400
    assert step(cast.rita, "reject", comment="Ask the maker").json()["status"] == "open"


def test_the_page_takes_the_same_steps_and_keeps_text_as_text(cast, flag, pages_as):
    url = flag.get_absolute_url()
    assert "Send for review" not in pages_as(cast.vera).get(url).text
    assert pages_as(cast.erin).post(url, {"step": "explain"}).status_code == 400
    pages_as(cast.erin).post(url, {"step": "explain", "explanation": "<b>Old</b> design"})
    assert "&lt;b&gt;Old" in pages_as(cast.rita).get(url).text
    assert pages_as(cast.erin).post(url, {"step": "accept"}).status_code == 403
    pages_as(cast.rita).post(url, {"step": "accept"})
    assert Flag.objects.get().status == "accepted"


def test_an_accepted_flag_reopens_only_when_its_cause_gets_worse(announced, api, cast, step):
    step(cast.erin, "explain", explanation="Old design")
    step(cast.rita, "accept")
    arrives(api, {"SIM-ODD": [29]}, first_lot=2)
    assert not Flag.objects.open().exists()
    arrives(api, {"SIM-ODD": [5]}, first_lot=3)
    reopened = Flag.objects.open().get(code="odd_part", part__number="SIM-ODD")
    assert (reopened.explanation, reopened.accepted_by) == ("", None)
    assert "Old design" in reopened.comment
    assert announced[:3] == ["open", "accepted", "open"]


def test_a_flag_outlives_the_exclusion_of_its_cause(api, flag, pages):
    lot = flag.part.lots.get().pk
    for action, found_by in (("exclude", []), ("include", ["family"])):
        api.post(f"{V1}/lots/{lot}/{action}/", {"reason": "Doubtful"})
        drain()
        assert Flag.objects.open().get().found_by == found_by
        assert ("no longer shows it" in pages.get(flag.get_absolute_url()).text) == (not found_by)


def test_a_soft_lot_is_flagged_by_its_history_with_no_family_and_not_by_a_what_if(api):
    reports = upload(api, summaries({"SIM-1": [100, 104, 97, 101, 99, 30]}))
    analyse(api, "history", {"mission_krad": 5}, part=reports[0]["part_id"])
    (flag,) = listed(api, "flags")
    assert (flag["lot"], flag["process"], flag["standing"]) == (reports[-1]["lot_id"], None, "suspect")
    assert api.get(f"{V1}/analyses/{flag['run']}/").json()["options"]["mission_krad"] is None


@pytest.mark.parametrize("origin", [{}, ORIGIN], ids=["no process", "a process"])
def test_a_hard_lot_is_a_note_with_or_without_a_process(api, origin):
    reports = upload(api, summaries({"SIM-1": [100, 104, 97, 101, 99, 300]}), **origin)
    drain()
    flag = Flag.objects.get()
    assert (flag.lot_id, flag.stops) == (reports[-1]["lot_id"], "nothing")
    assert analyse(api, "similarity", part=flag.part_id)["flags"] == []


def test_an_accepted_flag_says_that_its_finding_still_stops_and_how_to_settle_that(api, api_as, cast, pages):
    arrives(api, {"SIM-1": [100, 104, 97, 101, 99, 30]})
    flag = Flag.objects.get()
    api.post(f"{V1}/flags/{flag.pk}/explain/", {"explanation": "Another mask set"})
    api_as(cast.rita).post(f"{V1}/flags/{flag.pk}/accept/")

    def advice():
        return analyse(api, "history", {"mission_krad": 1}, part=flag.part_id)["parts"][0]["recommendation"]

    page = pages.get(flag.get_absolute_url()).text
    assert advice() == "test_flight_lot"
    assert "even with this flag accepted" in page
    assert f'<a href="/lots/{flag.lot_id}/">exclude the lot</a>' in page
    api.post(f"{V1}/lots/{flag.lot_id}/exclude/", {"reason": "Another mask set"})
    assert advice() == "waiver_supported"
    assert "even with this flag accepted" not in pages.get(flag.get_absolute_url()).text


def test_a_lot_that_both_its_history_and_its_family_find_has_one_flag(api, pages):
    reports = arrives(api, {"SIM-1": [100, 104, 97, 101, 99, 30]})
    flag = Flag.objects.get()
    assert (flag.found_by, flag.standing) == (["family", "history"], "out_of_family")
    assert flag.message in settled_page(pages, f"/lots/{reports[-1]['lot_id']}/").replace("&#x27;", "'")


def test_a_process_change_flags_the_family_and_shows_on_its_parts(api, pages):
    rows = [
        f"SIM-{part},L{lot},{12 + lot}{10 + part},{(100 if lot < 3 else 55) + (part + 2 * lot) % 7},9\n"
        for part in range(3)
        for lot in range(6)
    ]
    reports = upload(api, "part,lot,date_code,mean_krad,sd_krad\n" + "".join(rows), **ORIGIN)
    drain()
    flag = Flag.objects.get()
    assert (flag.code, flag.part) == ("process_change", None)
    assert "3 part types share the step" in pages.get(f"/parts/{reports[0]['part_id']}/").text
    assert "Process change, 2015" in pages.get(flag.process.get_absolute_url()).text
