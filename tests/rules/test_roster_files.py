import csv
import io

import openpyxl
import pytest

from gateway.config.rosters import load_roster
from gateway.dispatch.roster import PhoneLine, Roster
from gateway.errors import InputError

CLEAN = """aircraft,provider,phone,class,latitude,longitude,priority,in_area,capabilities,max_patient_lb,pin
Falcon 1,Cañón Air,530-555-0101,air_ambulance,39.224,-121.003,2,yes,hoist night_vision,350,0417
Ranger 7,Cañón Air,manual,als_rescue,38.724,-120.753,1,no,short_haul,,
"""
ROWS = list(csv.reader(io.StringIO(CLEAN)))


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "roster"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_roster(path)

    return load


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_a_clean_roster(load):
    roster = load(CLEAN)
    falcon, ranger = roster.aircraft
    assert (falcon.provider, falcon.phones, falcon.pin) == ("Cañón Air", (PhoneLine(number="+15305550101"),), "0417")
    assert (falcon.base.longitude, falcon.capabilities) == (-121.003, ("hoist", "night_vision"))
    assert (ranger.phones, ranger.in_area, ranger.aircraft_class, ranger.priority) == ((), False, "als_rescue", 1)
    assert roster.get("falcon  1") is falcon
    assert Roster.model_validate_json(roster.model_dump_json()) == roster
    assert "0417" not in repr(roster)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac_roman", "cp850"])
def test_any_encoding(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n").encode(encoding)) == load(CLEAN)


def test_a_code_page_that_cannot_be_told_is_refused(load):
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        load(CLEAN.replace("Cañón", "Сокол").encode("cp1251"))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("-121.003", "-1.21003E+02").replace("Falcon 1", "\x1b[32mFalcon 1\x1b[0m"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Aircraft roster, spring\n,,,\n\n" + CLEAN.replace("\n", ",,\n\n") + "# checked in March\n",
        CLEAN.replace("aircraft,provider", " AIRCRAFT ,Provider").replace("max_patient_lb", "Max Patient (lb)"),
        CLEAN.replace("pin\n", "pin,Notes\n").replace("0417", '0417,"nights,\nweekends"'),
        CLEAN.replace("als_rescue", "ALS Rescue").replace("short_haul", "Short Haul").replace(",no,", ",FALSE,"),
        CLEAN.replace("hoist night_vision", '"Hoist, night vision"').replace("350", "350 lbs").replace(",2,", ",2.0,"),
        CLEAN.replace("39.224,-121.003", "39 13.44N,121 00.18W").replace("manual", "Manual").replace(",,", ",n/a,"),
        CLEAN.replace("Ranger 7", CLEAN.splitlines()[0] + "\nRanger 7"),
    ],
)
def test_a_roster_as_people_keep_it_equals_the_clean_one(load, text):
    passed_over = ("These columns are passed over: Notes.",) * ("Notes" in text)
    assert load(text) == load(CLEAN).model_copy(update={"passed_over": passed_over})


def test_a_workbook_with_numbers_merged_cells_and_a_cover_sheet(load):
    book = workbook([["Roster"], [], *ROWS])
    sheet = book.active
    sheet["C4"], sheet["E4"], sheet["G4"], sheet["H5"], sheet["K4"] = 5305550101, 39.224, 2.0, False, 417
    sheet["K4"].number_format = "0000"
    sheet.merge_cells("B4:B5")
    book.create_sheet("Read me", 0).append(["Kept by the duty officer"])
    assert load(book) == load(CLEAN)


def test_a_workbook_that_leaves_doubt_is_refused(load):
    book = workbook(ROWS)
    book.active["J2"] = "=300+50"
    with pytest.raises(InputError, match="row 2: the formula in J2"):
        load(book)
    book = workbook(ROWS)
    book.copy_worksheet(book.active)
    with pytest.raises(InputError, match="more than one sheet"):
        load(book)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ("530-555-0101 x104,", "104"),
        ("(530) 555-0101 Ext. 104,", "104"),
        ('"5305550101,,2#",', ",,2#"),
        ('5305550101,"1,,4"', "1,,4"),
    ],
)
def test_extensions_and_a_second_number(load, cells, keys):
    found = load(f"aircraft,provider,phone,extension,Phone 2\nFalcon 1,Foothill Air,{cells},530-555-0102 x7")
    assert found.aircraft[0].phones == (
        PhoneLine(number="+15305550101", extension=keys),
        PhoneLine(number="+15305550102", extension="7"),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("530-555-0101", "911", "row 2: phone: is an emergency"),
        ("530-555-0101", '"530-555-0101,5305550102"', "row 2: phone: seems to hold two numbers"),
        ("manual", "", 'row 3: phone: is empty; write "manual"'),
        ("Ranger 7", "FALCON 1", "row 3: aircraft: FALCON 1 is already in row 2"),
        ("als_rescue", "rescue", "row 3: class: "),
        ("short_haul", "winch", "row 3: capabilities: "),
        (",no,", ",maybe,", "row 3: in_area: "),
        (",2,", ",1.5,", "row 2: priority: "),
        ("-120.753", "", "row 3: latitude, longitude: only the latitude"),
        ("38.724,-120.753", "-120.753,38.724", "row 3: latitude, longitude: .*swapped"),
        ("-120.753", "120.753", "row 3: longitude: its sign"),
        ("-121.003", "(121.003)", "row 2: latitude, longitude: has a number in brackets"),
        ("0417", "0417,more", "row 2: has more cells"),
        ("Ranger 7", '"Ranger 7', "row 3: a quotation mark"),
        ("phone,", "fone,", "row 1: has no column phone"),
        ("capabilities", "capabilites", "row 1: capabilites: .*did you mean capabilities"),
        ("max_patient_lb", "max_patient_weight", "row 1: .*did you mean max_patient_lb"),
        ("pin", "lat", "row 1: latitude: two columns"),
        (CLEAN, CLEAN.splitlines()[0], "has no aircraft"),
        (CLEAN, "", "needs the headings"),
        (CLEAN, "PK\x03\x04", "not a readable xlsx"),
    ],
)
def test_a_fault_names_the_file_the_row_and_the_column(load, old, new, message):
    with pytest.raises(InputError, match=f"roster: .*{message}"):
        load(CLEAN.replace(old, new))


def test_limits(load):
    with pytest.raises(InputError, match="at most 5000"):
        load("aircraft,provider,phone\n" + "".join(f"A{n},P,manual\n" for n in range(5001)))
    with pytest.raises(InputError, match="larger than 5 MB"):
        load(b" " * 5_000_001)
