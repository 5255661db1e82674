from playwright.sync_api import expect

from tests.browser.test_every_page import serious_findings
from tests.browser.test_upload_to_recommendation import preview
from tests.formats.total_dose.long_report import long_report

ODD = "Baustein,SIM-ODD\nLos,{}\nStrom (nA)\nNr,vorher,After 5\n1,1.5,{}\n2,1.6,2.6\n3,1.4,2.4\nGrenze,9,9\n"


def change(page, button, role=None, dose=None):
    button.click()
    if role:
        page.locator("#mark select[data-field=role]:visible").select_option(label=role)
    if dose:
        page.get_by_label("Dose or anneal", exact=True).fill(dose)
    with page.expect_navigation():
        page.get_by_role("button", name="Apply").click()


def row(page, number):
    return page.locator("#sheet").get_by_role("button", name=str(number), exact=True)


def column(page, position):
    return page.locator("#sheet tr.roles button").nth(position)


def test_an_odd_sheet_is_taught_once_and_read_again_for_its_lab(sign_in):
    page = sign_in("admin")
    preview(page, "odd.csv", ODD.format("A", 2.5).encode())
    expect(page.get_by_text("No table of test results")).to_be_visible()
    change(page, column(page, 0), "Serial number")
    change(page, column(page, 1), dose="0 krad")
    page.get_by_label('Which dose or anneal is "After 5"').fill("50 krad")
    page.get_by_role("button", name="Update the preview").first.click()
    change(page, row(page, 1), "Cover: part number")
    change(page, row(page, 2), "Cover: lot")
    change(page, row(page, 8), "Lower limit")
    with page.expect_navigation():
        page.get_by_role("button", name="Undo").last.click()
    change(page, row(page, 8), "Upper limit")
    assert serious_findings(page) == []
    page.get_by_label("Save the layout for a lab").fill("Labor Süd")
    page.get_by_role("button", name="Store 1 report").click()
    expect(page.locator("#lot .answer")).to_contain_text("at least 50 krad(Si)")

    page.goto("/reports/upload/")
    later = f"Bericht\n{ODD.format('B', 2.7)}".encode()
    page.get_by_label("Report", exact=True).set_input_files(
        {"name": "b.csv", "mimeType": "text/csv", "buffer": later}
    )
    page.get_by_label("Lab", exact=True).select_option("Labor Süd")
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Store 1 report").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("SIM-ODD lot B")


def test_a_long_pdf_report_needs_only_its_lot_typed(sign_in):
    page = sign_in("admin")
    preview(page, "report.pdf", long_report(), Lot="A")
    expect(page.get_by_role("cell", name="F, Icc, Dc, VOH")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 800})
    assert not page.evaluate("document.documentElement.scrollWidth > innerWidth")
    page.get_by_label("I have compared").check()
    page.get_by_role("button", name="Confirm and store").click()
    expect(page.locator("#lot .answer")).to_contain_text("krad(Si)")


def test_a_beam_log_with_unknown_headers_is_marked_on_the_sheet(sign_in):
    page = sign_in("admin")
    log = "Lauf;Energieverlust;Teilchen;Fehler\n1;2,7;1e7;0\n2;8,6;1e7;12\n3;28;1e7;150\n"
    preview(page, "log.csv", log.encode(), **{"Part number": "SIM-LOG", "Lot": "A"})
    change(page, page.get_by_role("button", name="Table:"), "Read it as beam runs")
    for position, role in enumerate(("LET", "Fluence", "Number of events"), 1):
        change(page, column(page, position), role)
    expect(page.get_by_role("cell", name="162", exact=True)).to_be_visible()
    expect(page.get_by_role("button", name="Store 1 report")).to_be_visible()
