import csv

import pytest

from rhaweb.formats.marks import Mark
from rhaweb.formats.parts_list import ListOptions, read_parts_list
from rhaweb.formats.problems import BadFile
from rhaweb.formats.upload import Upload
from tests.formats.files import as_csv, as_xlsx, grid
from tests.paths import FAULTS, outside

BOARD = [("OP27AJ/883", "U1, U2, U3", 3), ("LM139", "U4", 1), ("10k", "R1, R2", 2)]
LAYOUTS = {
    "kicad": """
        Reference | Value | Datasheet | Footprint | Qty | DNP | MPN
        U1-U3     | OP27  | ~         | TO-99     | 3   |     | OP27AJ/883
        U4        | LM139 | ~         | DIP-14    | 1   |     | ~
        R1,R2     | 10k   | ~         | R_0603    | 2   |     |
        R3        | 0     | ~         | R_0603    | 1   | DNP |
    """,
    "kicad script": """
        Source:          | board.kicad_sch
        Tool:            | Eeschema 7
        Component Count: | 6

        Individual Components:

        Item | Qty | Reference(s) | Value      | LibPart   | Footprint
             |     | U1           | OP27AJ/883 | Amp:OP27  | TO-99
             |     | U2           | OP27AJ/883 | Amp:OP27  | TO-99
             |     | U3           | OP27AJ/883 | Amp:OP27  | TO-99
             |     | U4           | LM139      | Cmp:LM139 | DIP-14
             |     | R1           | 10k        | Device:R  | R_0603
             |     | R2           | 10k        | Device:R  | R_0603

        Collated Components:

        Item | Qty | Reference(s) | Value      | LibPart  | Footprint
        1    | 3   | U1, U2, U3   | OP27AJ/883 | Amp:OP27 | TO-99
    """,
    "kicad board": """
        Id | Designator | Footprint | Quantity | Designation | Supplier and ref
        1  | U1,U2,U3   | TO-99     | 3        | OP27AJ/883  |
        2  | U4         | DIP-14    | 1        | LM139       |
        3  | R1,R2      | R_0603    | 2        | 10k         |
    """,
    "altium": """
        Bill of Materials
        Project:  | Power.PrjPcb
        Variant:  | None

        Comment | Designator | LibRef | Quantity | Manufacturer Part Number 1 | Supplier Part Number 1
        Op amp  | U1, U2, U3 | OP27   | 3        | OP27AJ/883                 | 505-1-ND
        Page 1 of 2
        Comment | Designator | LibRef | Quantity | Manufacturer Part Number 1 | Supplier Part Number 1
        Quad    | U4         | LM139  | 1        | LM139                      | 296-2-ND
        10k     | R1, R2     | Res    | 2        |                            |
                |            |        | 6        |                            |
        Approved |           | Notes  |          |                            |
    """,
    "eagle by value": """
        Qty | Value      | Device   | Package | Parts      | Description
        3   | OP27AJ/883 | OP27     | TO99    | U1, U2, U3 | Op amp
        1   |            | LM139    | DIL14   | U4         | Comparator
        2   | 10k        | R-EU0603 | R0603   | R1, R2     | Resistor
    """,
    "by hand": """
        Ref Des  | Qty | Proto  | Flight part number
        Analogue
        U1 to U3 | 3   | OP27GS | OP27AJ/883
        U4       | 1   | LM339  | LM139
        Subtotal | 4   |        |
        R1 R2    | 2   |        | 10k
        Total    | 6   |        |
    """,
}
WRITERS = {
    "csv": as_csv,
    "semicolons": lambda rows: as_csv(rows, ";", "cp1252"),
    "utf-16 tabs": lambda rows: as_csv(rows, "\t", "utf-16"),
    "xlsx": lambda rows: as_xlsx({"Cover": [["Power board"]], "BOM": rows}),
}


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_parts_list(Upload("list", content), ListOptions(**options))


def brief(found):
    return [(line.number, line.references, line.quantity) for line in found.lines]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_board(layout, writer):
    found = read(WRITERS[writer](grid(LAYOUTS[layout].rstrip())))
    assert (brief(found), found.warnings) == (BOARD, ())


def test_rows_that_are_left_out_are_named():
    assert "not fitted" in read(as_csv(grid(LAYOUTS["kicad"].rstrip()))).unused[0]


def test_pycubed_flies_its_flight_numbers():
    path = outside("bom-pycubed.csv")
    rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    found = read(path.read_bytes())
    assert [(line.number, line.quantity) for line in found.lines] == [
        (row["Flight"].strip() or row["Value"].strip(), int(row["Quantity"])) for row in rows
    ]
    assert "W25Q80DVSNIG" in next(line for line in found.lines if line.number == "MR25H40MDF").other_numbers
    assert "W25Q80DVSNIG" in [line.number for line in read(path.read_bytes(), number_column="Proto").lines]


def test_cougsat_keeps_every_designator():
    path = outside("bom-cougsat.csv")
    designators = [row[0] for row in csv.reader(path.read_text(encoding="utf-8-sig").splitlines()[1:])]
    found = read(path.read_bytes())
    assert sorted(name for line in found.lines for name in line.references.split(", ")) == sorted(designators)
    assert ("LTC2499", "U4, U5", 2) in brief(found)


def test_lots_shieldings_and_doses_keep_lines_apart():
    found = read(
        "Part number,Flight lot,Shielding (mil),Local dose (rad),Criticality\n"
        "OP27,0412,100,,High\nOP27,0412,1 g/cm2,,2\nOP27,0413,,5000,\n"
    )
    assert [(line.listed_lot, line.shielding_mm, line.local_krad, line.criticality) for line in found.lines] == [
        ("0412", 2.54, None, "high"),
        ("0412", pytest.approx(3.7037, abs=1e-4), None, "medium"),
        ("0413", None, 5, ""),
    ]


@pytest.mark.parametrize(
    "header",
    ["part,lot,quantity,shielding_mm", "part_number,flight_lot,qty,shield_mm", "P/N,Lot #,Qty.,Al shielding [mm]"],
)
def test_plain_headers_are_read(header):
    (line,) = read(f"{header}\nOP27,A1,2,3\n").lines
    assert (line.number, line.listed_lot, line.quantity, line.shielding_mm) == ("OP27", "A1", 2, 3)


@pytest.mark.parametrize("header", ["dose_krad", "local_dose_krad", "local_krad", "Mission dose (krad)"])
def test_a_local_dose_is_read_under_its_usual_names(header):
    assert read(f"part,{header}\nOP27,30\n").lines[0].local_krad == 30


def test_a_column_that_may_set_the_dose_is_not_dropped_unseen():
    (warning,) = read("part,qty,TID (krad)\nOP27,1,30\n").warnings
    assert (warning.code, "TID (krad)" in warning.message) == ("column_unread", True)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("Ref,Value,Qty\nU1 U2,OP27,3\n", "quantity_differs"),
        ("Ref,Value,Qty\nU1,OP27,some\n", "quantity_unread"),
        ("Ref,Value\nU1,OP27\nU1,LM139\n", "designator_repeated"),
    ],
)
def test_a_doubt_is_a_warning(content, code):
    assert [warning.code for warning in read(content).warnings] == [code]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "No parts list"),
        ("Ref,Value\n", "no fitted part"),
        ("MPN,Shielding\nOP27,3\n", "no unit"),
        ("MPN,Shielding (mm)\nOP27,3\nLM139,thick\n", "row 3"),
        ("MPN,Local dose (krad)\nOP27,0\n", "zero"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


def test_a_column_of_yes_and_no_gives_no_part_numbers_and_unplaced_parts_are_left_out():
    found = read((FAULTS / "bom-generic-flag.csv").read_bytes())
    assert brief(found) == [("SIM-R100", "R1, R2, R3", 3), ("SIM-OA1", "U1, U2", 2), ("", "J1", 1)]
    assert any(line.startswith("Column Generic") for line in found.unused)


def test_a_placeholder_is_no_part_number():
    found = read((FAULTS / "bom-placeholder.csv").read_bytes())
    assert brief(found) == [("", "U1, U2", 2), ("", "U3", 1), ("SIM-ADC8", "U4", 1)]
    assert [(each.code, "U3" in each.message) for each in found.warnings] == [("number_missing", True)]


def test_prices_under_a_total_are_no_parts_and_a_lone_part_number_is_one():
    found = read("MPN,Qty,Price\nOP27,2,5\nLM 139,,\nSIM-ABC,,\nTotal,,10\nPrice for 10 boards,,100\nVAT 20%,,20\n")
    assert brief(found) == [("OP27", "", 2), ("LM 139", "", 1), ("SIM-ABC", "", 1)]


def test_a_mark_gives_a_column_its_role():
    marks = (Mark(kind="column", text="Typ", role="number"), Mark(kind="column", text="Stk", role="quantity"))
    assert brief(read("Typ,Stk\nOP27,2\n", layout=marks)) == [("OP27", "", 2)]


def numbers_in(content, *marks):
    return [line.number for line in read(content, layout=marks).lines]


def test_a_list_with_no_header_is_read_from_the_row_marked_as_data():
    data = Mark(kind="row", role="data", sheet=0, row=0)
    assert numbers_in("SIM-A1\nSIM-D\nSIM-E\n", data) == ["SIM-A1", "SIM-D", "SIM-E"]
    with pytest.raises(BadFile, match="Mark the column"):
        numbers_in("U1,SIM-A1\nU2,SIM-D\n", data)
    number = Mark(kind="column", role="number", sheet=0, row=0, column=1)
    assert numbers_in("U1,SIM-A1\nU2,SIM-D\n", data, number) == ["SIM-A1", "SIM-D"]


@pytest.mark.parametrize("ditto", ['""""', "〃", "''", "Ditto", "same as above"])
def test_a_ditto_mark_repeats_the_cell_above(ditto):
    listed = read(f"Part number,Qty\nLM139,2\n{ditto},1\n{ditto},4\n")
    assert [(line.number, line.quantity) for line in listed.lines] == [("LM139", 7)]
    assert [warning.code for warning in listed.warnings] == ["ditto_marks"]
    with pytest.raises(BadFile, match="nothing above it"):
        read(f"Part number,Qty\n{ditto},1\n")


def test_a_second_sheet_is_named_as_a_list_and_can_be_read_too():
    book = as_xlsx({"Main": grid("MPN | Qty\nLM139 | 1"), "Power": grid("MPN | Qty\nLM117 | 2")})
    (unused,) = read(book).unused
    assert "a further list" in unused
    assert numbers_in(book, Mark(kind="table", role="parts", sheet=1, row=0)) == ["LM139", "LM117"]
