from tests.projects.missions import Mission
from tests.steps import RLAT, V1, upload

LISTS = ("parts", "lots", "reports", "processes", "manufacturers", "audit", "analyses", "environments", "users")


def test_every_list_has_rows_and_keeps_text_as_text(api, pages_as, cast):
    report = upload(api, RLAT)[0]["id"]
    upload(api, 'part,lot,mean_krad,manufacturer,process,technology\nSIM-<b>,"L\'&""",50,<i>M,P,cmos\n')
    api.post(f"{V1}/analyses/", {"kind": "lot", "report": report})
    Mission(api)
    admin, engineer = pages_as(cast.ada), pages_as(cast.erin)
    answers = [admin.get(f"/{name}/") for name in (*LISTS, f"reports/{report}/readings")]
    for answer in (*answers, engineer.get("/projects/"), engineer.get("/policies/")):
        assert ("<td " in answer.text, "<b>" in answer.text, "<i>" in answer.text) == (True, False, False)


def test_an_unknown_filter_is_refused_and_not_ignored(api):
    project = Mission(api).id
    answer = api.get(f"{V1}/lines/", {"projekt": project})
    assert (answer.status_code, "project" in str(answer.json())) == (400, True)
    assert api.get(f"{V1}/lines/", {"project": project, "ordering": "-id", "page_size": 5}).status_code == 200


def test_the_audit_trail_shows_lists_and_flags_as_words(api, pages):
    api.post(f"{V1}/projects/", {"name": "Orbiter", "mission_krad": 20.0, "members": ["vera"]})
    page = pages.get("/audit/").text
    assert "erin, vera" in page
    assert "Mission krad:</span> 20</li>" in page
