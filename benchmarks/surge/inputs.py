"""The largest inputs that the manual allows, in the shapes that cost most."""

import io
import json
import math
import random
import zipfile

import openpyxl

from benchmarks.chaos.history import Json
from benchmarks.surge import county
from gateway.config.places import MOST_PLACES
from gateway.config.policies import policy_path
from gateway.config.rosters import MOST_AIRCRAFT
from gateway.config.tables import LARGEST_FILE
from gateway.dispatch.fields import LONG_TEXT, SHORT_TEXT
from gateway.files import LARGEST_TEXT
from gateway.intake.documents import DEEPEST, LARGEST_MESSAGE, LARGEST_PAGE, MOST_VALUES

AIRCRAFT = 12
_WHO = ("caller", "the driver", "a passenger", "engine 41", "the medic", "a neighbor", "battalion 2", "the deputy")
_DOES = ("says that", "reports that", "thinks that", "now advises that", "confirms that")
_WHAT = ("one rider is down", "the gate is locked", "two are trapped", "the road is blocked", "a child is awake")
_WHERE = ("by the north bank", "past mile 14", "behind the barn", "under the bridge", "at 4100 Quarry Rd")
_LONG = ("nature", "landing_zone", "landmarks", "terrain", "hazards", "other_units", "clinical")
_SHORT = ("agency", "incident_name", "cross_streets", "township", "wind", "visibility", "temperature", "destination")


def narrative(length: int, seed: object = 0) -> str:
    """As a call taker types it. No two seeds give the same, so none of it is speech that is ready."""
    chance, text = random.Random(f"{length} {seed}"), ""
    while len(text) < length:
        text += " ".join(map(chance.choice, (_WHO, _DOES, _WHAT, _WHERE))).capitalize() + ". "
    return text[:length].rstrip()


def every_field() -> Json:
    fields: Json = {name: narrative(LONG_TEXT, name) for name in _LONG}
    fields |= {name: narrative(SHORT_TEXT, name) for name in (*_SHORT, "ground_contact", "frequency", "tone")}
    return fields | {"location": {"coordinates": "39.3, -120.9", "description": narrative(LONG_TEXT)}}


def outside_turndowns() -> list[Json]:
    names = [{"provider": narrative(SHORT_TEXT, n), "aircraft": narrative(SHORT_TEXT, -n)} for n in range(1, 51)]
    return [each | {"reason": "weather", "minutes_ago": n} for n, each in enumerate(names)]


def _filled(start: str, piece: str, end: str, size: int) -> bytes:
    return (start + piece * ((size - len(start) - len(end)) // len(piece)) + end).encode()


def page() -> bytes:
    head = "Incident #: 27-900001\nType: Rollover\nGPS: 39.219, -121.061\nUnits: MEDEVAC\nComments:\n"
    return _filled(head, "10:26:01 caller says that one rider is down\n", "", LARGEST_PAGE)


def xml(piece: str = "<Narrative><Text>caller says that one rider is down</Text></Narrative>") -> bytes:
    head = "<CallExport><CallNumber>900002</CallNumber><NatureOfCall>fall</NatureOfCall><Narratives>"
    return _filled(head, piece, "</Narratives></CallExport>", LARGEST_MESSAGE)


def deep_xml() -> bytes:
    values = f"<b>{'1' * (LARGEST_MESSAGE // MOST_VALUES - 6)}</b>" * 1000
    return xml("<a>" * (DEEPEST - 3) + values + "</a>" * (DEEPEST - 3))


def json_message() -> bytes:
    notes = [{"n": f"{n:011}"} for n in range(MOST_VALUES - 1)]
    return json.dumps({"$id": "900003", "notes": notes}, separators=(",", ":")).encode()


def too_many_values() -> bytes:
    return _filled('{"$id": "900004", "notes": [', "1,", "1]}", LARGEST_MESSAGE)


def blank_lines() -> bytes:
    head, last = county.roster(AIRCRAFT).rstrip().rsplit("\n", 1)
    return _filled(head, "\n", last, LARGEST_FILE)


def empty_rows() -> bytes:
    return _filled(county.roster(AIRCRAFT), ",,,,\r\n", "", LARGEST_FILE)


def largest_roster() -> bytes:
    """The county's own aircraft are the closest, so no other is ever rung."""
    chance = random.Random(1)
    rows = [
        f"Spare {n},Spare Air {n},530-555-0170,{chance.uniform(41, 42):.3f},{chance.uniform(-123, -120):.3f}\n"
        for n in range(MOST_AIRCRAFT - AIRCRAFT)
    ]
    return (county.roster(AIRCRAFT) + "".join(rows)).encode()


def largest_places() -> bytes:
    return county.places(MOST_PLACES).encode()


def workbook(before_end_of_rows: bytes = b"", after_rows: bytes = b"") -> bytes:
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for number, row in enumerate(county.roster(AIRCRAFT).splitlines()):
        book.worksheets[0].append([*row.split(","), "" if number else "remarks"])
    book.save(saved)
    ending = before_end_of_rows + b"</sheetData>" + after_rows
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", ending))
    return changed.getvalue()


def merged_column() -> bytes:
    return workbook(after_rows=b'<mergeCells><mergeCell ref="F2:F1048576"/></mergeCells>')


def formatted_rows() -> bytes:
    """As Excel saves rows that were given a border and no value, up to the 20 MB that may be unpacked."""
    row = '<row r="{0}">' + "".join(f'<c r="{column}{{0}}" s="0"/>' for column in "ABCDEF") + "</row>"
    return workbook("".join(map(row.format, range(AIRCRAFT + 2, 120_000))).encode())


def largest_policy() -> bytes:
    return _filled(policy_path(county.POLICY).read_text(), "\n# " + narrative(100), "\n", LARGEST_TEXT - 1000)


def largest_zones() -> bytes:
    """Districts with their borders as a surveyor gives them, just under 64 MB."""

    def district(number: int) -> Json:
        north, east, turn = 38 + number // 25 * 0.1, -122 + number % 25 * 0.1, 2 * math.pi / 3000
        ring = [[east + 0.05 * math.cos(n * turn), north + 0.05 * math.sin(n * turn)] for n in range(3000)]
        shape = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        return {"type": "Feature", "properties": {"name": f"District {number}"}, "geometry": shape}

    # One by one, since the desks share this interpreter and cannot answer while the encoder runs.
    features = ",".join(json.dumps(district(number)) for number in range(500))
    return f'{{"type": "FeatureCollection", "features": [{features}]}}'.encode()
