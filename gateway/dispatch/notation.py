"""Latitude and longitude written in degrees, with or without minutes and seconds.

The text is cut in two at every possible place. A cut stands if both halves are well-formed angles, and the position
is read only if all the cuts that stand agree on it.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from gateway.dispatch.fields import tidy

EXAMPLES = 'write it like "39 13.14N 121 03.66W" or "39.219, -121.061"'

Axis = Literal["latitude", "longitude"]

_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("º˚⁰ᵒ∘◦*", "°")
    | dict.fromkeys("′’‘´`ʹʼ‛", "'")
    | dict.fromkeys("″”“ʺ˝„¨", '"')
    | dict.fromkeys("−‐‑‒–—―﹣", "-")
    | dict.fromkeys("()[]{}<>", " ")
)
_LATITUDE = r"lat(?:itude)?"
_LONGITUDE = r"(?:lon(?:g(?:itude)?)?|lng)"
# Whole words, and the one character that stands for each from here on.
_WORDS = {
    "n|north": "N",
    "s|south": "S",
    "e|east": "E",
    "w|west": "W",
    f"y|{_LATITUDE}": "Y",
    f"x|{_LONGITUDE}": "X",
    "d|degs?|degrees?": "°",
    "m|mins?|minutes?": "'",
    "secs?|seconds?": '"',
    "and|by": ";",
}
_AXES: dict[str, Axis] = {mark: "latitude" if mark in "NSY" else "longitude" for mark in "NSYEWX"}
_NUMBER = r"\d+(?:[.,]\d+)?"
_HALF = re.compile(
    r"(?P<label>[XY])?[ :=]*(?P<before>[NSEW])?[ :]*(?P<sign>[+-])? ?(?P<body>\d[\d.,:°'\" -]*?)"
    r"(?: ?(?P<after>[NSEW])\.?)?(?: (?P<late_label>[XY]))?"
)
_PARTS = re.compile(
    rf"({_NUMBER})(?: ?°)?"
    rf"(?:(?:(?<=°)|[ -]| ?: ?)({_NUMBER})(?: ?')?"
    rf"(?:(?:(?<=')|[ -]| ?: ?)({_NUMBER})(?: ?\")?)?)?"
)
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)")
_PACKED = re.compile(r"(\d{2,3})(\d\d(?:[.,]\d+)?)|(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)")
_CUT = re.compile(r" ?[,;/|&] ?| |(?<=[NSEW])|(?=[NSEWXY])|(?<=[°'\"])(?=[+-])")


@dataclass(frozen=True, order=True)
class Angles:
    """A latitude and a longitude in degrees, with what their spelling shows. Their range is not checked yet."""

    latitude: float
    longitude: float
    steps: tuple[float, float] = field(default=(0, 0), compare=False)
    """The worth in degrees of each half's last digit, in the order in which they were written."""
    may_go_on: bool = field(default=False, compare=False)
    """Whether a further digit would change the last one's worth, as in "121 03 3" for "121 03 39"."""
    lettered: bool = field(default=False, compare=False)
    """Whether the longitude has its E or W."""


@dataclass(frozen=True)
class _Angle:
    parts: tuple[float, ...]
    last_part: str
    sign: str
    hemisphere: str
    axis: Axis | None
    packed: bool

    @property
    def step(self) -> float:
        return float(10 ** -len(self.last_part.partition(".")[2]) / 60 ** (len(self.parts) - 1))

    def degrees(self, axis: Axis) -> float:
        for unit, part in zip(("minutes", "seconds"), self.parts[1:], strict=False):
            if part >= 60:
                raise ValueError(f"the {axis} has {part:g} {unit}, and they must be under 60; {EXAMPLES}")
        negative = self.hemisphere in ("S", "W")
        if self.sign and self.hemisphere and negative != (self.sign == "-"):
            raise ValueError(f"the {axis} has both {self.sign} and {self.hemisphere}, which disagree; keep one")
        size = sum(part / 60**place for place, part in enumerate(self.parts))
        return -size if negative or self.sign == "-" else size


def read_angles(text: str) -> Angles:
    text, longitude_first = _strip_caption(_plain(text))
    text = re.sub(r"(?<=['\"°NSEW]) x (?=[NSEW]|.*[NSEW]$)", "; ", text)  # "by", between lettered halves
    if len(re.findall(r"(?i)(?<![a-z])[xy](?![a-z])", text)) == 1:
        raise ValueError(f"has an X or a Y without the other; {EXAMPLES}")
    text = _symbols(text)
    if re.fullmatch(r"\d+[, ]\d+", text):
        raise ValueError(f"could be one angle or two; {EXAMPLES}")
    cuts = list(_cuts(text))
    # A letter that touches one number and not the other belongs to the one that it touches.
    cuts = [cut for cut in cuts if cut[2]] or cuts
    cuts = [cut for cut in cuts if len(cut[0].parts) == len(cut[1].parts)] or cuts
    if not cuts:
        raise ValueError(f"is not one latitude and one longitude; {EXAMPLES}")
    readings, faults = set(), []
    for first, second, _ in cuts:
        try:
            readings.add(_pair(first, second, longitude_first))
        except ValueError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    possible = {reading for reading in readings if abs(reading.latitude) <= 90 and abs(reading.longitude) <= 180}
    if len(possible) > 1:
        raise ValueError(f"can be read in more than one way; mark both halves with N or S and E or W: {EXAMPLES}")
    return min(possible or readings)


def _plain(text: str) -> str:
    if re.search(rf"\( ?{_NUMBER} ?\)", text):
        raise ValueError("has a number in brackets, which a spreadsheet uses for minus; write its sign or hemisphere")
    text = re.sub(r"(?i)\b\d[.,]\d+e[-+]0\d\b", lambda found: f"{float(found[0].replace(',', '.')):.9f}", text)
    # "Â°" is a degree sign that was decoded twice. Look-alikes go first: NFKC would turn º into a letter.
    text = re.sub("Â(?=[°º])", "", text).replace("&deg;", "°").translate(_LOOK_ALIKES)
    if any(unicodedata.category(character) == "No" for character in text):
        raise ValueError(f"has a fraction or a raised digit; {EXAMPLES}")
    text = tidy(unicodedata.normalize("NFKC", text)).replace("''", '"')
    if quoted := re.fullmatch(r"(['\"])(.*)\1", text):
        text = quoted[2]
    return re.sub(r"(?i)[ ,]*\b(wgs[ -]?84|nad[ -]?83)\b", "", text).strip(" ,;").removesuffix(".")


def _strip_caption(text: str) -> tuple[str, bool]:
    """The text without a caption such as "GPS:" or "Lat/Long", and whether that puts the longitude first."""
    if re.search(r"(?i)nad[ -]?27", text):
        raise ValueError("is in the NAD27 datum; convert it to WGS84")
    orders = ((f"{_LATITUDE}[ /,&-]*{_LONGITUDE}", False), (f"{_LONGITUDE}[ /,&-]*{_LATITUDE}|point(?= [-\\d])", True))
    for order, longitude_first in orders:
        if caption := re.match(rf"(?i)(?:gps:? )?(?:{order})\b[ :=]*", text):
            return text[caption.end() :], longitude_first
    caption = re.match(r"(?i)([a-z][a-z /]*) ?[:=] ?|(gps|ll|coord(?:inate)?s?) ", text)
    if caption and not any(_symbol(word) for word in re.findall("[A-Za-z]+", caption[0])):
        return _strip_caption(text[caption.end() :])
    return text, False


def _symbol(word: str) -> str | None:
    return next((symbol for words, symbol in _WORDS.items() if re.fullmatch(words, word, re.IGNORECASE)), None)


def _symbols(text: str) -> str:
    """The text with each word as one character."""

    def replace(word: re.Match[str]) -> str:
        if symbol := _symbol(word[0]):
            return symbol
        raise ValueError(f'has the word "{word[0]}", which is no part of a position; {EXAMPLES}')

    text = re.sub(r"(?<=\d)o(?= ?\d)", "°", _mark_seconds(text))
    text = re.sub(r"(?<=\d)m(?=[NSEW])", "'", text)
    text = re.sub(r"[^\W\d_]+", replace, re.sub(r"(?i)(?<=[a-z]{3})\.(?!\d)", "", text))
    text = re.sub(r"\"([XY])\"", r"\1", text)
    text = re.sub(r"(?<=\d)([°'\"])(\.\d+)", r"\2\1", text)  # 13'.14, as on charts
    text = re.sub(r"(?<=\d), ?([NSEW])(?=,|$)", r"\1", text)  # 3913.14,N,12103.66,W, as from a GPS receiver
    text = re.sub(r"^([+-]\d\d\.\d+)([+-]\d{3}\.\d+)/?$", r"\1 \2", text)  # +39.219-121.061/, as in ISO 6709
    return re.sub(r"(?<=[NSEW]) - ", " ", text)


def _mark_seconds(text: str) -> str:
    """After "26m 22" an s is either seconds or south. The rest of the text must show which."""
    after_minutes = rf"(?i)(\d ?m ?{_NUMBER} ?)"
    marked, count = re.subn(after_minutes + "s(?!outh|ec)", r'\1"', text)
    if count != 1 or re.search(r"(?i)(?<![a-z])(n|s|north|south)(?![a-z])", marked):
        return marked
    if re.search(after_minutes + "[ew]", text):
        return text
    raise ValueError(f"has an s that could mean seconds or south; {EXAMPLES}")


def _cuts(text: str) -> Iterator[tuple[_Angle, _Angle, bool]]:
    """Each way to read two angles, and whether a space or a mark lies between them."""
    for cut in _CUT.finditer(text):
        left, right = text[: cut.start()], text[cut.end() :]
        first, second = _angle(left), _angle(right)
        if not first or not second:
            continue
        if right.startswith("- ") and not cut[0].strip():
            continue  # a dash with a space on each side may be no minus sign
        alike = len(first.parts) == len(second.parts)
        between_digits = left[-1].isdigit() and right[0].isdigit() and cut[0] in (" ", ",")
        if alike or not (between_digits or first.packed or second.packed):
            yield first, second, bool(cut[0])


def _angle(text: str) -> _Angle | None:
    half = _HALF.fullmatch(text)
    if not half or (half["before"] and half["after"]) or (half["label"] and half["late_label"]):
        return None
    hemisphere = half["before"] or half["after"] or ""
    axes = {_AXES[mark] for mark in (hemisphere, half["label"], half["late_label"]) if mark}
    packed = _PACKED.fullmatch(half["body"]) if hemisphere else None
    found = packed or _DOTTED.fullmatch(half["body"]) or _PARTS.fullmatch(half["body"])
    if not found or len(axes) > 1:
        return None
    parts = [part.replace(",", ".") for part in found.groups() if part]
    if any("." in part for part in parts[:-1]):
        return None
    axis = axes.pop() if axes else None
    return _Angle(tuple(map(float, parts)), parts[-1], half["sign"] or "", hemisphere, axis, bool(packed))


def _pair(first: _Angle, second: _Angle, longitude_first: bool) -> Angles:
    if first.axis and first.axis == second.axis:
        raise ValueError(f"has two {first.axis}s; one half needs N or S, and the other E or W")
    steps, may_go_on = (first.step, second.step), len(second.last_part) == 1
    if first.axis == "longitude" or second.axis == "latitude" or (longitude_first and not (first.axis or second.axis)):
        first, second = second, first
    return Angles(first.degrees("latitude"), second.degrees("longitude"), steps, may_go_on, bool(second.hemisphere))
