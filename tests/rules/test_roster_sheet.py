"""Changing a row of a roster's file, and exporting it."""

import io

import openpyxl
import pytest

from gateway.config.roster_sheet import RosterSheet, RowEdit

TEXT = (
    "Air roster, spring\n\n"
    "Call Sign;Operator;Phone;Lat;Lon;PIN;Notes\n"
    'Falcon 1;Cañón Air;+1 530 555 0101;39,224;-121,003;0417;"nights,\nweekends"\n'
    "Eagle 2;=Summit;530-555-0102;38,9;-121,1;;@desk\n"
    "# checked in March\n"
)


def text_sheet():
    return RosterSheet.of("roster.csv", TEXT.encode("cp1252"))


def workbook(change=lambda sheet: None):
    book = openpyxl.load_workbook(io.BytesIO(text_sheet().as_xlsx()))
    book.create_sheet("Contracts", 0)["A1"] = "signed"
    book.worksheets[1].merge_cells("A1:C1")
    change(book.worksheets[1])
    book.save(data := io.BytesIO())
    return RosterSheet.of("roster.xlsx", data.getvalue())


@pytest.mark.parametrize("make", [text_sheet, workbook])
def test_edits_keep_all_else_that_the_file_holds(make):
    sheet = make()
    falcon = sheet.roster().aircraft[0]
    sheet = sheet.edited(RowEdit(None, {0: "Raven 4", 1: "-Ridge", 2: "manual", sheet.headings.index("day_only"): "y"}))
    sheet = sheet.edited(RowEdit(5, None))
    kept, raven = sheet.roster().aircraft
    assert (kept, raven.provider, raven.day_only) == (falcon, "-Ridge", True)
    assert [row[0] for row in sheet.table if row] == [
        *("Air roster, spring", "Call Sign", "Falcon 1", "Raven 4", "# checked in March")
    ]
    assert sheet.table[3][6] == "nights,\nweekends"
    if sheet.is_workbook:
        assert openpyxl.load_workbook(io.BytesIO(sheet.data))["Contracts"]["A1"].value == "signed"
    else:
        assert sheet.table.separator == ";"


def test_a_workbook_that_saving_would_damage_is_known_and_still_gives_its_values():
    sheet = workbook(lambda sheet: sheet.merge_cells("B4:B5"))
    assert (workbook().holds_more_than_cells, sheet.holds_more_than_cells) == (False, True)
    assert [each.provider for each in sheet.edited(RowEdit(4, None)).roster().aircraft] == ["Cañón Air"]


def test_an_export_runs_nothing_and_reads_back_the_same():
    sheet = text_sheet()
    exported = RosterSheet.of("roster.csv", sheet.as_csv())
    assert exported.table[3][2:6] == ["'+1 530 555 0101", "39,224", "-121,003", "'0417"]
    assert (exported.table[4][1], exported.table[4][6]) == ("'=Summit", "'@desk")
    cells = openpyxl.load_workbook(io.BytesIO(sheet.as_xlsx())).active[5]
    assert {cell.data_type for cell in cells if cell.value} == {"s"}
    assert exported.roster() == RosterSheet.of("roster.xlsx", sheet.as_xlsx()).roster() == sheet.roster()
