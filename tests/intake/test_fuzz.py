"""Damaged pages, mail, exports and positions. It is seeded, and ROTORCALL_EXAMPLES sets how many of each are tried."""

import contextlib
import os
import random
import time
from urllib.parse import quote

import pytest
from mgrs import MGRS

from gateway.config.mappings import load_mapping
from gateway.dispatch.position import Position, distance_nm, parse_position
from gateway.errors import InputError
from gateway.intake import validation
from gateway.intake.documents import shown_text
from tests.intake.samples import CENTER, call, mail, read_whole
from tests.intake.test_exports import STREET, eido, place
from tests.intake.test_pages import ACTIVE911, CALFIRE_LINE, CALFIRE_LINES, LAYOUTS, RIP_AND_RUN, SPILLMAN
from tests.intake.test_positions import HEAD, SAFE_LINK

EXAMPLES = int(os.environ.get("ROTORCALL_EXAMPLES", "200"))
# Of the processor's time, so a loaded machine does not count. Reading takes a hundredth of it.
STALL_SECONDS = 2
PAGES = [*LAYOUTS, CALFIRE_LINE, CALFIRE_LINES, SPILLMAN, RIP_AND_RUN, ACTIVE911, HEAD + SAFE_LINK]
SAMPLES = {
    "page": ("cad-page", [each.encode() for each in PAGES if isinstance(each, str)]),
    "mail": ("cad-page", [each for each in PAGES if isinstance(each, bytes)]),
    "export": ("new-world", [call().encode(), mail(call(), date="Thu, 24 Dec 2026 10:26:00 -0800")]),
    "eido": ("eido", [eido([place("a", "CurrentIncident", radius=9, civic=STREET)], {"$ref": "a"}).encode()]),
}
PIECES = [
    *(bytes([each]) for each in b" \t\r\n:;#=|,.-*<>&\"'/[]{}()@%09\0\xff"),
    *(b"<a href=", b"<!--", b"<![", b"<td>", b"</tr>", b"=?utf-8?b?", b"&#x110000;", b"http://[", b"1e999", b"null"),
    *(b"Remarks:", b"GPS:", b"Inc#", b"cancel ", b"Content-Type: multipart/mixed; boundary=", b"; charset*=", b"A "),
    *(each.encode() for each in "°²٣İ\u2028\ufeff"),
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randint(0, len(data))
        end = min(start + chance.choice([0, 0, 1, 5, 40]), len(data))
        piece = chance.choice([b"", data[start:end] * 2, chance.randbytes(1), *chance.sample(PIECES, 5)])
        data = data[:start] + piece * chance.choice([1, 1, 1, 1, 3, 400]) + data[end:]
    return data


@contextlib.contextmanager
def no_stall(given):
    began = time.process_time()
    try:
        yield
    except Exception as error:
        error.add_note(repr(given))
        raise
    assert time.process_time() - began < STALL_SECONDS, given


def outcome(data, mapping):
    """The request and its doubts, or nothing if no call would be placed."""
    try:
        found, valid = read_whole(data, mapping)
        return None if validation.why_no_calls(found) else validation.first_request(valid, CENTER, "sample")
    except InputError as error:
        assert str(error).startswith("sample: ")
        return None


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_message_gives_a_request_or_a_reason(kind):
    (mapping, samples), chance, requests = SAMPLES[kind], random.Random(kind), 0
    layout = load_mapping(mapping)
    for _ in range(EXAMPLES):
        data = damaged(chance.choice(samples), chance)
        with no_stall(data):
            requests += outcome(data, mapping) is not None
            assert isinstance(shown_text(data, layout), str)
    assert 0 < requests < EXAMPLES


@pytest.mark.parametrize("header", ["Content-Type: text/plain", "Content-Disposition: inline", "Subject: Page"])
@pytest.mark.parametrize("piece", ['; Format="Flowed"', "http://[", "(", "=?utf-8?b?"])
def test_an_endless_header_does_not_stall_the_reader(header, piece):
    data = f"From: cad@example.org\nMessage-ID: <1>\n{header}{piece * 3000}\n\n{CALFIRE_LINES}".encode()
    with no_stall(header + piece):
        read = outcome(data, "cad-page")
    assert not read or read[0].location == outcome(CALFIRE_LINES.encode(), "cad-page")[0].location


def spellings(latitude, longitude):
    def sixtieths(angle, places):
        degrees, minutes = divmod(round(abs(angle) * 60, places), 60)
        return int(degrees), minutes

    def seconds(angle, between=" "):
        minutes, second = divmod(round(abs(angle) * 3600), 60)
        return between.join(f"{each:02}" for each in (*divmod(minutes, 60), second))

    north, west = ("{} {:07.4f}".format(*sixtieths(each, 4)) for each in (latitude, longitude))
    link = f"maps.google.com/?q={latitude:.6f},{longitude:.6f}"
    return [
        f"GPS: {latitude:.6f}, {longitude:.6f}",
        f"GPS: {latitude:.3f} {-longitude:.3f}",
        f"Lon: {longitude:.5f}\nLat: {latitude:.5f}",
        f"X: -{west} Y: {north}",
        f"GPS: {north}N {west}W",
        f"GPS: N{north} W{west}",
        f"GPS: {north.replace(' ', '')}N/{west.replace(' ', '')}W",
        f"GPS: {seconds(latitude)} -{seconds(longitude)}",
        f"GPS: N{seconds(latitude, '')} W{seconds(longitude, '')}",
        f"Lat: {seconds(latitude, ':')} Long: {seconds(longitude, ':')}",
        f"GPS: {seconds(latitude, '.')}, -{seconds(longitude, '.')}",
        f"GPS:{latitude * 1e6:.0f} {-longitude * 1e6:.0f}",
        f"XCoords: {longitude * 1e6:.0f} YCoords: {latitude * 1e6:.0f}",
        f"USNG: {MGRS().toMGRS(latitude, longitude)}",
        f"http://{link}",
        f"https://filter.example.org/?url={quote('http://' + link, safe='')}&data=05",
        f"https://google.com/maps/place/x/@{latitude + 0.02:.6f},-121.5,14z/data=!3d{latitude:.6f}!4d{longitude:.6f}",
        f"Location: geo:{latitude:.6f},{longitude:.6f}",
    ]


def test_a_damaged_position_is_read_or_refused_with_a_cause():
    chance, refused = random.Random("position"), 0
    texts = [each.partition(": ")[2] or each for each in spellings(39.219, -121.061)]
    for _ in range(EXAMPLES * 5):
        text = damaged(chance.choice(texts).encode(), chance).decode(errors="replace")
        with no_stall(text):
            try:
                parse_position(text)
            except ValueError:
                refused += 1
    assert 0 < refused < EXAMPLES * 5


def assert_no_cut_moves_it(data, start=0):
    whole, doubts = outcome(data, "cad-page")
    assert whole.location.coordinates and not doubts, data
    for end in range(start, len(data)):
        request, doubts = outcome(data[:end], "cad-page") or (None, ())
        if request and request.location.coordinates and not doubts:
            assert distance_nm(request.location.coordinates, whole.location.coordinates) * 1852 <= 200, data[:end]
    return whole.location.coordinates


@pytest.mark.parametrize("page", [CALFIRE_LINE, CALFIRE_LINES, RIP_AND_RUN, SPILLMAN], ids=range(4))
def test_a_page_cut_at_any_byte_keeps_its_position_or_alerts(page):
    assert_no_cut_moves_it(page.encode())


def test_so_does_a_position_anywhere_in_any_notation_and_wrapping():
    chance = random.Random("cut")
    for turn in range(max(EXAMPLES // 40, len(spellings(39, -121)))):
        meant = Position(latitude=chance.uniform(37, 41), longitude=chance.uniform(-123, -119))
        texts = spellings(meant.latitude, meant.longitude)
        text = texts[turn % len(texts)] + "\nUnits: H1"
        page = HEAD + text
        html = mail(page.replace("\n", "<br>"), subtype="html")
        data = chance.choice([page.encode(), page.replace("\n", " ").encode(), mail(page, cte="base64"), html])
        read = assert_no_cut_moves_it(data, start=max(len(data) - len(text) * 3 // 2 - 20, 0))
        assert distance_nm(read, meant) * 1852 < 100
