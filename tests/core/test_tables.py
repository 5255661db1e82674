import pytest
from django.urls import reverse
from django.utils.html import format_html

from rhaweb.core.routes import record_url
from tests.projects.missions import Mission
from tests.steps import RLAT, V1, upload

LISTS = ("parts", "lots", "reports", "processes", "manufacturers", "audit", "analyses", "environments", "users")


def test_each_cell_is_what_the_table_library_would_write(api, pages_as, cast):
    report = upload(api, RLAT)[0]["id"]
    upload(api, 'part,lot,mean_krad,manufacturer,process,technology\nSIM-<b>,"L\'&""",50,<i>M,P,cmos\n')
    api.post(f"{V1}/analyses/", {"kind": "lot", "report": report})
    Mission(api)
    admin, engineer = pages_as(cast.ada), pages_as(cast.erin)
    answers = [admin.get(f"/{name}/") for name in (*LISTS, f"reports/{report}/readings")]
    for answer in (*answers, engineer.get("/projects/"), engineer.get("/policies/")):
        table = answer.context["table"]
        expected = [
            "".join(
                format_html("<td {}>{}</td>", column.attrs["td"].as_html(), cell) for column, cell in row.items()
            )
            for row in table.paginated_rows
        ]
        assert expected, answer.request["PATH_INFO"]
        assert list(table.html_rows()) == expected


@pytest.mark.parametrize("route", ["part", "reading-correct"])
def test_a_records_address_is_the_one_that_django_reverses(route):
    assert record_url(route, 42) == reverse(route, args=[42])


def test_the_audit_trail_shows_lists_and_flags_as_words(api, pages):
    api.post(f"{V1}/projects/", {"name": "Orbiter", "mission_krad": 20.0, "members": ["vera"]})
    page = pages.get("/audit/").text
    assert "erin, vera" in page
    assert "Mission krad:</span> 20</li>" in page
