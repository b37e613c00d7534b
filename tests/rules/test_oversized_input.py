"""Input that is small to send and could be large to read."""

import json
import math
import tracemalloc
import zipfile

import openpyxl
import pytest
from openpyxl.worksheet._reader import WorkSheetParser
from pydantic import ValidationError

from gateway import precedence
from gateway.config import gis_files
from gateway.config.mappings import load_mapping
from gateway.config.roster_sheet import RosterSheet, RowEdit
from gateway.config.rosters import load_roster
from gateway.config.tables import read_tables
from gateway.config.zones import load_zones
from gateway.dispatch.fields import tidy
from gateway.dispatch.position import Position
from gateway.dispatch.request import Request
from gateway.errors import InputError
from gateway.intake import documents
from gateway.web.problems import as_problem

LINES = ["aircraft,provider,phone", "H1,Pine Air,530-555-0101", "H2,Pine Air,530-555-0102"]
NEEDED = {"incident": "1", "agency": "Pine Ridge Fire", "nature": "fall", "location": {"description": "Jones Rd"}}


@pytest.fixture
def clean(tmp_path):
    (tmp_path / "clean.csv").write_text("\n".join(LINES))
    return load_roster(tmp_path / "clean.csv")


@pytest.mark.parametrize("merged", ["B2:B1048576", "D1:XFD1048576"])
def test_a_workbook_with_whole_columns_merged_reads_like_the_clean_file(tmp_path, clean, merged):
    book = openpyxl.Workbook()
    for line in LINES:
        book.active.append(line.split(","))
    book.active["B3"] = None if merged.startswith("B") else "Pine Air"
    book.active.merge_cells("F1:F2")
    book.save(tmp_path / "small.xlsx")
    with zipfile.ZipFile(tmp_path / "small.xlsx") as small, zipfile.ZipFile(tmp_path / "r.xlsx", "w") as archive:
        for name in small.namelist():
            archive.writestr(name, small.read(name).replace(b"F1:F2", merged.encode()))
    assert load_roster(tmp_path / "r.xlsx") == clean


def test_blank_lines_cost_little_and_still_count_as_rows(tmp_path, clean):
    (path := tmp_path / "r.csv").write_text(("\n" * 50_000).join(LINES))
    tracemalloc.start()
    try:
        tables = list(read_tables(path))
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 4 * len(tables[0])
    assert load_roster(path) == clean
    path.write_text(path.read_text().replace("530-555-0102", "911"))
    with pytest.raises(InputError, match="row 100001: phone"):
        load_roster(path)


def test_a_run_of_empty_rows_is_not_walked_row_by_row(tmp_path, clean, monkeypatch):
    (path := tmp_path / "r.csv").write_text(("\n,,\n \n" * 50_000).join(LINES))
    walked = []
    monkeypatch.setattr(precedence, "give_way", lambda: walked.append(1))
    assert load_roster(path) == clean
    assert 0 < len(walked) < 10


def test_empty_lines_inside_a_cell_are_no_rows(tmp_path):
    (path := tmp_path / "r.csv").write_text('a,"x\n\n,\ny"\n\n,\nb,c\n\n"never closed\n')
    with pytest.raises(InputError, match="row 6: a quotation mark"):
        list(read_tables(path))
    path.write_text('a,"x\n\n,\ny"\n\n,\nb,c\n,')
    assert [each.filled for each in read_tables(path)] == [{1: ["a", "x\n\n,\ny"], 4: ["b", "c"]}]


def test_editing_a_row_keeps_the_empty_ones_where_they_were():
    sheet = RosterSheet.of("r.csv", ("\n" * 50_000).join(LINES).encode())
    added = sheet.edited(RowEdit(None, {0: "H3", 1: "Oak Air", 2: "530-555-0103"}))
    assert {number: cells[0] for number, cells in added.rows.items()} == {50_001: "H1", 100_001: "H2", 100_002: "H3"}
    assert list(added.edited(RowEdit(50_001, None)).rows) == [100_000, 100_001]


def test_rows_that_are_only_formatted_are_never_parsed(tmp_path, clean, monkeypatch):
    book = openpyxl.Workbook()
    for number in range(1, 300):
        book.active.cell(number, 2).number_format = "@"
    for number, line in zip((1, 100, 200), LINES, strict=True):
        for column, text in enumerate(line.split(","), 1):
            book.active.cell(number, column, text)
    book.save(path := tmp_path / "r.xlsx")
    parsed, parse = set(), WorkSheetParser.parse_row
    monkeypatch.setattr(WorkSheetParser, "parse_row", lambda self, row: parsed.add(row.get("r")) or parse(self, row))
    assert (load_roster(path), parsed) == (clean, {"1", "100", "200"})


@pytest.mark.parametrize("esri", [False, True])
def test_surveyed_zones_are_read_in_little_more_memory_than_their_file(tmp_path, esri):
    turns = [-2 * math.pi * n / 500 for n in (*range(500), 0)]
    ring = [[-121 + math.cos(each) / 10, 39 + math.sin(each) / 10] for each in turns]
    feature = {"properties": {"name": "A"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    feature = {"attributes": {"name": "A"}, "geometry": {"rings": [ring]}} if esri else feature
    (path := tmp_path / "z.json").write_text(json.dumps({"features": [feature] * 40}))
    load_zones(path)  # for its imports
    tracemalloc.start()
    try:
        found = gis_files._json(path.read_bytes(), "").features
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (len(found), peak < 3.5 * path.stat().st_size) == (40, True)
    assert load_zones(path)[0].holds(Position(latitude=39, longitude=-121))


@pytest.mark.parametrize(("name", "shape"), [("eido", '{{"a": [{}1]}}'), ("new-world", "<a>{}<b>1</b></a>")])
def test_a_message_of_too_many_values_is_refused_with_the_limit(monkeypatch, name, shape):
    monkeypatch.setattr(documents, "MOST_VALUES", 1000)
    mapping, value = load_mapping(name), "1," if name == "eido" else "<b>1</b>"
    assert len(documents.read_document(shape.format(value * 999).encode(), mapping, "m").entries("a", "b")) == 1000
    with pytest.raises(InputError, match="m: is over the limit of 1,000 values"):
        documents.read_document(shape.format(value * 1000).encode(), mapping, "m")


def refusal(**fields):
    with pytest.raises(ValidationError) as raised:
        Request.model_validate(NEEDED | fields)
    return as_problem(raised.value)


@pytest.mark.parametrize("needs", [[f"n{n}" for n in range(25_000)], list(range(25_000))], ids=["words", "numbers"])
def test_a_long_list_is_one_error(needs):
    assert refusal(needs=needs).errors == [("needs", "has 25000 entries, and can have at most 200")]


def test_only_the_first_errors_are_listed():
    problem = refusal(**{f"{n}{'x' * 500}": 1 for n in range(1000)})
    assert (len(problem.errors), problem.detail.endswith("and 980 more")) == (20, True)
    assert len(problem.detail) < 3000


def test_a_heap_of_accents_is_too_long_or_is_cut_before_it_is_put_in_order():
    assert refusal(nature="a" + "\u0301\u0316" * 19_000).errors[0][0] == "nature"
    assert len(tidy("x" + "\u0301\u200b\u0316" * 2000 + " fell")) == len("x fell") + 30
    assert Request.model_validate(NEEDED | {"nature": "e\u0302\u0301" * 4000}).nature == "ế" * 4000
