"""Input that is small to send and could be large to read."""

import tracemalloc
import zipfile

import openpyxl
import pytest
from pydantic import ValidationError

from gateway.config.rosters import load_roster
from gateway.config.tables import read_tables
from gateway.dispatch.fields import tidy
from gateway.dispatch.request import Request
from gateway.errors import InputError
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
