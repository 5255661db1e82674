"""Merging, moving, deleting and going back, with what each does to lines, waivers, runs and the record."""

import pytest
from django.db import connection

from rhaweb.analyses.models import Flag, Run
from rhaweb.catalog.models import Alias, Lot, Part
from rhaweb.circuits.evidence import part_numbered
from rhaweb.core.backup.archive import _reserve_deleted_ids
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import AuditEntry, Job
from rhaweb.environments.models import Environment
from rhaweb.projects.models import Waiver
from rhaweb.reports.models import Report
from tests.projects.missions import STEADY, Mission, answered, lots, step
from tests.steps import V1, analyse, listed, post_file, upload
from tests.uploads import as_file


def readings(part="SIM-P1", lot="L1", parameter="Ib"):
    rows = (
        f"{part},{lot},{serial},biased,{dose},{parameter},nA,100,{10 + dose + serial * 0.137:.3f}\n"
        for serial in range(1, 6)
        for dose in (0, 10, 30)
    )
    return "part,lot,serial,bias,dose_krad,parameter,unit,max,value\n" + "".join(rows)


def add(api, path, **values):
    return answered(api.post(f"{V1}/{path}/", values), 201)["id"]


def act(api, path, status=200, **values):
    return answered(api.post(f"{V1}/{path}/", {"reason": "A slip.", **values}), status)


def change(api, path, status=200, **values):
    return answered(api.patch(f"{V1}/{path}/", {"reason": "A slip.", **values}), status)


def assert_sound():
    drain()
    assert list(Job.objects.filter(status="failed").values_list("error", flat=True)) == []
    assert find_alterations() == []


def test_a_merged_part_brings_everything_and_keeps_answering(api, pages, mission):
    right = upload(api, lots({"A1": 100, "A2": 108}))[0]["part_id"]
    wrong = upload(api, lots({"a2": 131, "B1": 117}, "SIM-PI"))[0]
    old = wrong["part_id"]
    change(api, f"units/{listed(api, 'units', report=wrong['id'])[0]['id']}", bias="Biased")
    cited = {"effect": "TID", "source": "test", "citation": "A paper", "pass_krad": 50}
    add(api, "statements", part=old, lot=wrong["lot_id"], **cited)
    mission.line(number="SIM-PI", lot=wrong["lot_id"], part=old)
    run, entries = Run.objects.filter(kind="history", subject_id=old).first(), AuditEntry.objects.count()

    preview = act(api, f"parts/{old}/merge", into=right, preview=True, reason="")
    assert preview["moved"] == {"lots": 2, "reports": 3, "statements": 1, "lines": 1}
    assert AuditEntry.objects.count() == entries
    assert Part.objects.count() == 2
    act(api, f"parts/{old}/merge", 400, into=right, reason="")
    act(api, f"parts/{old}/merge", 400, into=old)
    assert act(api, f"parts/{old}/merge", into=right) == preview

    assert sorted(Lot.objects.values_list("number", flat=True)) == ["A1", "A2", "B1"]
    assert mission.lines()[0]["part"] == right == part_numbered("sim-pi").pk
    assert [part["id"] for part in listed(api, "parts", number="sim pi") + listed(api, "parts", q="M-PI")] == [
        right
    ] * 2
    assert answered(api.get(f"{V1}/parts/{old}/"))["id"] == right
    assert len(listed(api, "lots", part=old)) == 3
    change(api, f"parts/{old}", 409, description="x")
    assert pages.get(f"/lots/{wrong['lot_id']}/", follow=True).context["lot"].number == "A2"
    assert pages.get(run.get_absolute_url()).context["out_of_date"]
    later = answered(post_file(api, lots({"C1": 93}, "SIM-PI")), 201)
    assert later["results"][0]["part_id"] == right
    assert "alias_used" in str(later["warnings"])
    assert post_file(api, lots({"B1": 117}, "SIM-PI")).status_code == 200
    assert_sound()

    answered(api.post(f"{V1}/parts/", {"number": "SIM-PI"}), 400)
    act(api, f"aliases/{listed(api, 'aliases', record_type='part')[0]['id']}/forget")
    add(api, "parts", number="SIM-PI")
    assert_sound()
    Alias.objects.update(record_id=77)
    Lot.objects.filter(number="B1").update(part=Part.objects.get(number="SIM-PI"))
    assert {sentence.split()[1] for sentence in find_alterations()} == {"alias", "lot"}


@pytest.mark.parametrize(
    ("path", "old", "new", "word"),
    [
        ("parts", {"technology": "bipolar"}, {"technology": "cmos"}, "technology"),
        ("parts", {"category": "amplifier"}, {"category": "passive"}, "category"),
        ("parts", {"criterion": {"crossing": "interval"}}, {}, "criterion"),
        ("lots", {"foundry": "Fab A"}, {"foundry": "Fab B"}, "foundry"),
        ("parameters", {"max": 50}, {"max": 500}, "limits"),
        ("parameters", {"overrides_reports": True}, {}, "limits"),
    ],
)
def test_facts_that_disagree_stop_a_merge(api, path, old, new, word):
    parts = [upload(api, readings(number))[0]["part_id"] for number in ("SIM-PI", "SIM-P1")]
    for part, values in zip(parts, (old, new), strict=True):
        change(api, f"{path}/{part if path == 'parts' else listed(api, path, part=part)[0]['id']}", **values)
    assert word in act(api, f"parts/{parts[0]}/merge", into=parts[1], preview=True)["conflicts"][0]
    assert word in act(api, f"parts/{parts[0]}/merge", 409, into=parts[1])["detail"]
    assert Lot.objects.filter(part=parts[0]).exists()


def test_one_test_counts_once_and_the_lower_guarantee_stands(api):
    old, new = (upload(api, readings(number))[0] for number in ("SIM-PI", "SIM-P1"))
    other = upload(api, readings("SIM-P2", "L2"))[0]
    change(api, f"parts/{old['part_id']}", guaranteed_krad=30)
    change(api, f"parts/{new['part_id']}", guaranteed_krad=100)
    act(api, f"lots/{old['lot_id']}/exclude")
    assert "is excluded" in act(api, f"parts/{old['part_id']}/merge", 409, into=new["part_id"])["detail"]
    act(api, f"lots/{old['lot_id']}/include")
    assert "same test" in act(api, f"parts/{old['part_id']}/merge", into=new["part_id"])["notes"][-1]
    assert Report.objects.get(pk=old["id"]).exclusion_reason
    assert Part.objects.get(pk=new["part_id"]).guaranteed_krad == 30
    assert "count twice" in act(api, f"parts/{other['part_id']}/merge", 409, into=new["part_id"])["detail"]
    assert_sound()


@pytest.mark.parametrize("is_of_the_waiver", [True, False])
def test_a_waiver_is_marked_when_its_untested_lot_is_merged(api, api_as, cast, mission, reviewer, is_of_the_waiver):
    part = mission.add_history()
    own, other = (add(api, "lots", part=part, number=number) for number in ("F1", "F2"))
    mission.line(number="SIM-P1", part=part, lot=other)
    waiver, draft = mission.submitted(lot=own), mission.draft(lot=own)
    step(reviewer, waiver, "approve")
    frozen = Waiver.objects.values("run", "terms", "review").get(pk=waiver["id"])
    old, new = (own, other) if is_of_the_waiver else (other, own)

    assert act(api_as(cast.eli), f"lots/{old}/merge", into=new)["moved"] == {}
    assert mission.read(waiver)["evidence_changed"]
    assert_sound()
    assert mission.read(waiver)["evidence_changed"]
    assert not mission.read(draft)["evidence_changed"]
    assert f"Review waiver {waiver['id']}" in mission.lines()[0]["next_action"]
    assert Waiver.objects.values("run", "terms", "review").get(pk=waiver["id"]) == frozen
    assert api.get(f"{V1}/waivers/{waiver['id']}/dossier/").status_code == 200


def test_waivers_and_flags_follow_their_part(api, pages, mission, reviewer):
    old = mission.add_history(STEADY | {"A7": 30}, "SIM-PI")
    waiver = mission.submitted()
    new = add(api, "parts", number="SIM-P1")
    assert act(api, f"parts/{old}/merge", into=new)["moved"]["flags"] == 1
    step(reviewer, waiver, "approve", 409, risk_acceptance="Known.")
    assert_sound()
    assert Flag.objects.get().part_id == new
    assert pages.get(f"/waivers/{waiver['id']}/").status_code == 200
    assert api.get(f"{V1}/waivers/{waiver['id']}/dossier/").status_code == 200
    assert not step(api, waiver, "submit")["evidence_changed"]


def test_two_spellings_of_a_manufacturer_become_one(api, mission):
    for part, name in (("SIM-P1", "Nat Semi"), ("SIM-P2", "Texas Instruments")):
        upload(api, lots({"A1": 100 + len(name)}, part), manufacturer=name, process="Bi1")
    old, new = (one["id"] for one in listed(api, "manufacturers"))
    assert mission.line(number="SIM-P2", manufacturer="Nat Semi")["part"] is None
    act(api, f"manufacturers/{old}/merge", into=new)
    upload(api, lots({"A1": 77}, "SIM-P3"), manufacturer="nat semi", process="Bi1")
    assert len(listed(api, "manufacturers", q="nat")) == len(listed(api, "processes")) == 1
    assert len(listed(api, "parts", q="nat semi")) == 3
    assert mission.lines()[0]["part"]
    assert_sound()


def test_moving_a_failure_off_the_flight_lot_needs_a_review(api, pages, mission):
    mission.add_history({"A1": 100})
    failed = upload(api, lots({"A1": 9}), keep_earlier=True)[0]
    assert mission.line(number="SIM-P1", part=mission.part, lot=failed["lot_id"])["state"] == "unsuitable"
    url, form = f"/reports/{failed['id']}/move/", {"part": "SIM-P1", "into": "A9", "reason": "Mislabelled."}
    shown = pages.post(url, form).context["shown"]
    assert Lot.objects.count() == 1
    assert pages.post(url, form | {"previewed": shown}).status_code == 302
    (line,) = mission.lines()
    assert line["state"] == "needs_review"
    assert "moved to SIM-P1 lot A9" in str(line["caveats"])
    assert "moved" in {entry["action"] for entry in listed(api, "audit", trail_of=f"lot:{failed['lot_id']}")}
    assert act(api, f"reports/{failed['id']}/move", into=failed["lot_id"])["moved"] == {"reports": 1}
    assert_sound()


def test_only_what_nothing_uses_is_deleted(api, api_as, cast, pages, mission):
    process = add(api, "processes", name="Bi1")
    part = add(api, "parts", number="SIM-P100", process=process)
    lot = add(api, "lots", part=part, number="F1")
    add(api, "parameters", part=part, name="Ib")
    analyse(api, "history", part=part)
    assert mission.line(number="SIM-P100AJ")["suggested_part"]
    secret = Mission(api_as(cast.eli), "Osprey", ())
    line = secret.line(number="SIM-SECRET", part=part, lot=lot)
    assert "SIM-P100" in answered(api.delete(f"{V1}/processes/{process}/"), 409)["detail"]
    refusal = answered(api.delete(f"{V1}/lots/{lot}/"), 409)["detail"]
    assert "not a member" in refusal
    assert "SECRET" not in refusal
    secret.api.delete(f"{V1}/lines/{line['id']}/")
    assert pages.post(f"/lots/{lot}/delete/", {"reason": "A slip."}).status_code == 302
    assert [api.delete(f"{V1}/{path}/").status_code for path in (f"parts/{part}", f"processes/{process}")] == [
        204
    ] * 2
    assert_sound()
    for run in Run.objects.all():
        assert (
            pages.get(run.get_absolute_url()).status_code == api.get(f"{V1}/analyses/{run.pk}/").status_code == 200
        )

    if connection.vendor == "sqlite":
        connection.cursor().execute("DELETE FROM sqlite_sequence WHERE name = 'catalog_part'")
    _reserve_deleted_ids([Part])
    new = add(api, "parts", number="SIM-P2")
    assert new > part
    Part.objects.filter(pk=new).delete()
    assert find_alterations() == [f"The part {new} was removed."]


def test_an_environment_is_renamed_and_retired(api, mission):
    file = as_file("let,flux_m2_s_sr\n1,100\n10,1\n40,0.001\n100,0.000001\n", "spectrum.csv")
    pk = answered(api.post(f"{V1}/environments/", {"file": file}, format="multipart"), 201)["id"]
    mission.change(environment=pk)
    assert change(api, f"environments/{pk}", name="SIM orbit", retired=True)["name"] == "SIM orbit"
    mission.change(environment=pk, mission_krad=25)
    change(api, f"projects/{Mission(api, 'Osprey').id}", 400, environment=pk)
    change(api, f"environments/{Environment.objects.get(built_in='polar').pk}", retired=True)
    assert_sound()
    Environment.objects.filter(pk=pk).update(retired=False)
    assert len(find_alterations()) == 1


def test_going_back_keeps_exclusions_and_the_trail_shows_every_step(api, pages):
    first = upload(api, readings())[0]
    row = listed(api, "readings", report=first["id"])[2]
    second = change(api, f"readings/{row['id']}", value=4)
    unit = change(api, f"units/{second['dut']}", bias="REF")
    assert unit["bias"] == "control"
    act(api, f"units/{unit['id']}/exclude")
    change(api, f"parameters/{listed(api, 'parameters')[0]['id']}", max=90)
    act(api, f"reports/{unit['report']}/restore", 409)

    back = act(api, f"reports/{first['id']}/restore")
    assert back["revision"] == 4
    assert listed(api, "readings", report=back["id"])[2]["value"] == row["value"]
    assert listed(api, "units", report=back["id"])[0]["exclusion_reason"]
    for subject in (f"report:{back['id']}", f"lot:{first['lot_id']}", f"part:{first['part_id']}"):
        trail = listed(api, "audit", trail_of=subject)
        steps = {(entry["record_type"], entry["action"]) for entry in trail}
        assert steps >= {("unit", "excluded"), ("parameter", "changed"), ("report", "restored")}
        assert any("Ib, unit 1 at 30 krad" in entry["reason"] for entry in trail)
    assert f"trail_of=report:{back['id']}" in pages.get(f"/reports/{back['id']}/").text

    again = act(api, f"reports/{second['report']}/restore")
    assert "correction of value" in post_file(api, readings().replace("20.274", "20.3")).json()["detail"]
    act(api, f"reports/{again['id']}/exclude")
    assert "Not excluded" not in pages.get(f"/parts/{first['part_id']}/").text
    assert_sound()


def test_a_renamed_parameter_keeps_its_overriding_limit(api, pages):
    report = upload(api, readings())[0]["id"]
    pk = listed(api, "parameters")[0]["id"]
    limit = {"unit": "nA", "max": 25, "overrides_reports": True}
    change(api, f"parameters/{pk}", **limit)
    strict = analyse(api, "lot", report=report)["capability_krad"]
    for name in ("Input bias", "Ib", "Bias current"):
        assert pages.post(f"/parameters/{pk}/edit/", {"name": name, **limit}).status_code == 302
        assert analyse(api, "lot", report=report)["capability_krad"] == strict < 30
    change(api, f"readings/{listed(api, 'readings', report=report)[2]['id']}", 400, parameter="IB")
    assert_sound()


def test_a_new_part_matches_the_lines_that_waited(api, mission):
    mission.send("parts-list", "MPN,Lot\nSIM-N1,F7\nSIM-N2,\nSIM-N3,\n")
    first, second = (add(api, "parts", number=number) for number in ("sim n1", "SIM-X"))
    change(api, f"parts/{second}", number="SIM-N2")
    assert Job.objects.filter(task="projects.match").count() == 1
    lines = mission.lines()
    assert [line["part"] for line in lines] == [first, second, None]
    assert lines[0]["lot"] == Lot.objects.get(number="F7").pk
    change(api, f"lines/{lines[1]['id']}", part=None)
    third = add(api, "parts", number="SIM-N3")
    assert [line["part"] for line in mission.lines()] == [first, None, third]
    assert_sound()


def test_a_move_marks_the_waiver_and_a_merge_fills_gaps(api, mission, reviewer):
    part = mission.add_history()
    waiver = step(reviewer, mission.submitted(), "approve")
    old, new = add(api, "lots", part=part, number="F1", foundry="Fab A"), add(api, "lots", part=part, number="F2")
    act(api, f"reports/{listed(api, 'reports')[0]['id']}/move", into=old)
    assert mission.read(waiver)["evidence_changed"]
    assert "takes the foundry" in act(api, f"lots/{old}/merge", into=new)["notes"][0]
    assert Lot.find("SIM-P1", "f1").foundry == "Fab A"
    assert_sound()
