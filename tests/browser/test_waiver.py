import re

from playwright.sync_api import expect

from tests.steps import DOSES

BOARD = b"Designator,Value,MPN\nU1 U2,Op amp,SIM-FLY8/883\nR1,10k,\n"


def choose_file(page, label, name, content):
    page.get_by_label(label, exact=True).set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def test_a_waiver_goes_from_upload_to_approval_as_two_users(sign_in):
    page = sign_in("engineer")
    page.get_by_role("link", name="Upload a report").click()
    choose_file(page, "Report", "doses.csv", DOSES.read_bytes().replace(b"SIM-OA2", b"SIM-FLY8"))
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Store 12 reports").click()

    expect(page.locator("#history .answer")).to_contain_text("45.1 krad(Si)")
    page.get_by_role("link", name="Projects", exact=True).click()
    page.get_by_role("link", name="Add project").click()
    page.get_by_label("Name").fill("Kestrel")
    page.get_by_label("Mission dose").fill("20")
    page.get_by_label("reviewer (reviewer)").check()
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Import a parts list").click()
    choose_file(page, "Parts list", "board.csv", BOARD)
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Import 2 lines").click()
    page.get_by_role("link", name="Check the matches").click()
    page.get_by_label("SIM-FLY8/883").check()
    page.get_by_role("button", name="Accept the ticked matches").click()

    page.get_by_role("link", name="Request a waiver: the history supports one.").click()
    page.get_by_role("link", name="Request a waiver", exact=True).click()
    page.get_by_label("Flight lot").fill("F2501")
    page.get_by_label("Rationale").fill("The lot has no spare units.")
    page.get_by_role("button", name="Save the draft").click()
    expect(page.locator("#recommendation .answer")).to_contain_text("the waiver is supported at 20 krad(Si)")
    page.get_by_role("link", name="state its provenance").click()
    page.get_by_label("Provenance").fill("The maker's letter names the same fab and masks.")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Submit").click()
    expect(page.get_by_text("The waiver is submitted.")).to_be_visible()
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)

    board = sign_in("reviewer")
    board.get_by_role("link", name=re.compile(r"Waiver \d+: SIM-FLY8$")).click()
    expect(board.locator(".plot .main-svg").first).to_be_visible()
    expect(board.locator(".checklist")).to_contain_text("The margin is met")
    board.get_by_label("Comment", exact=True).fill("Twelve lots agree.")
    board.get_by_role("button", name="Approve").click()
    expect(board.locator("#standing")).to_contain_text("Approved for 20 krad(Si) by reviewer")
    with board.expect_download() as dossier:
        board.get_by_role("link", name="Dossier (PDF)").click()
    assert dossier.value.path().read_bytes().startswith(b"%PDF")

    page.goto("/")
    expect(page.get_by_role("link", name="SIM-FLY8 was approved by reviewer")).to_be_visible()
    page.get_by_role("link", name="Kestrel").click()
    expect(page.get_by_role("row", name="SIM-FLY8/883")).to_contain_text("Waived")
