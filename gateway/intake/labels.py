"""Finding the labels on one line of a page, both those that a mapping names and those that it does not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from gateway.intake.entries import label_key

LINK = re.compile(r"(?i)\b(?:https?://|geo:|www\.)[^\s<>\"]*")
_MARK = re.compile(r"#(?:[ \t.*]{0,24}[:=])?|=|:(?!//)(?:(?<!\d:)|(?!\d))")
_PHRASE = re.compile(r"(?:[\w/.'&()#-]+ )*[\w/.'&()#-]*")
_LONGEST_LABEL = 36
_MOST_WORDS = 5
# Before a label, these make it somebody else's: "Caller Address".
OTHER_PARTY = re.compile(
    r"(?i)call(?:er|ing|back)(?:'?s)?|contact|r/?p|reporting|reporter|party|comp(?:l|lainant)?|informant|owner|ani|ali"
    r"|home|mailing|billing|dest(?:ination)?|receiving|related|prev(?:ious)?|prior|cell|phone"
)
# These do too, but a value may as well end in one: "Nature: Unconscious Patient Address: ...".
_SUBJECT = re.compile(r"(?i)patient(?:'?s)?|pt\.?|victim|subject|unit|vehicle|veh|hospital|tower|first|last|aid")
# With a colon, these go on with what was being said: "Hazards: wires  North side: a guy wire".
_PROSE = re.compile(
    r"(?i)(?:.*\b)?(?:(?:north|south)?(?:east|west)|north|south|side|caution|warning|danger|also)"
    r"|(?:power ?)?lines?|wires?|cables?|towers?|antennas?|poles?|fences?|trees?|smoke|dust|drones?|livestock|cattle"
)


@dataclass(frozen=True)
class Labels:
    """A mapping's labels, each as its `label_key`."""

    used: frozenset[str]
    """Those that fill a field."""
    remarks: frozenset[str]
    known: frozenset[str]
    """All of them."""


@dataclass(frozen=True)
class Label:
    key: str
    start: int
    end: int
    set_apart: bool
    """Whether it begins its line or follows a semicolon or a bar, and so ends even free text."""
    lower_case: bool


def labels_on(line: str, labels: Labels, *, run_on: bool, opening: bool) -> Iterator[Label]:
    """`run_on`: the page's fields follow each other on a line. `opening`: a title may stand before the first label."""
    line = LINK.sub(lambda link: "\0" * len(link[0].rstrip(";|")) + link[0][len(link[0].rstrip(";|")) :], line)
    indent, taken = len(line) - len(line.lstrip()), 0
    for mark in _MARK.finditer(line):
        floor = max(taken, mark.start() - 2 * _LONGEST_LABEL)
        before = line[floor : mark.start()].rstrip(" \t.*]")
        backwards = _PHRASE.match(before[::-1])
        phrase = backwards[0][::-1].lstrip(" -.(/#") if backwards else ""
        if not floor and label_key(before) in labels.used and not re.search("[:;|=]", before):
            phrase = re.sub(r"^\W+", "", before)  # whatever its punctuation: "Lat, Long"
        if not phrase:
            continue
        start = floor + len(before) - len(phrase)
        lead = line[floor:start]
        begins_line = not taken and floor <= indent and not re.search(r"[\w\0]", lead)
        follows_label = bool(taken) and floor == taken and not lead.strip()
        set_apart = begins_line or lead.rstrip().endswith((";", "|"))
        in_column = not follows_label and (set_apart or lead.endswith(("  ", "\t")))
        alone = in_column and (begins_line or not run_on) and not (opening and begins_line)
        words = phrase.split(" ")
        if "_" in words[-1].strip("_"):  # CALLER_ADDRESS is whole as it is
            start, words, alone = start + len(phrase) - len(words[-1]), words[-1:], True
            phrase, set_apart, follows_label = words[0], set_apart and phrase == words[0], False
        count = _label_length(words, mark[0], labels, alone=alone, after=line[floor:start])
        if not count:
            continue
        name = " ".join(words[-count:])
        key = label_key(name + "#" * mark[0].startswith("#"))
        if key not in labels.known and key.removesuffix("#") in labels.known and mark[0] != "#":
            key = key.removesuffix("#")
        if key not in labels.known and label_key(words[-1]) in labels.remarks:
            key = label_key(words[-1])  # "Dispatcher Comments"
        whole = count == len(words)
        # "Nature: MVA: rollover"
        if key not in labels.known and (_PROSE.fullmatch(name) or (whole and follows_label and not run_on)):
            continue
        yield Label(key, start + len(phrase) - len(name), mark.end(), set_apart and whole, name.islower())
        taken = mark.end()


def _label_length(words: list[str], mark: str, labels: Labels, *, alone: bool, after: str) -> int:
    """How many of the last words are a label. `alone`: no value stands before them, so it is all or none."""
    suffixes = ("#",) if mark == "#" else ("#", "") if mark.startswith("#") else ("",)
    if label_key(" ".join(words)) in labels.known and mark != "#":
        return len(words)
    keys = {
        count: label_key(" ".join(words[-count:]))
        for count in range(min(len(words), _MOST_WORDS), 0, -1)
        if words[-count][:1].isalnum()
    }
    count = next((n for n, key in keys.items() if any(key + each in labels.known for each in suffixes)), 0)
    if count == len(words):
        return count
    if not count and (mark == "#" or not re.fullmatch(r"[^\W\d_].*|\d+", words[-1])):
        return 0
    # In "LOOSE CATTLE Units:" the case shows where the last line's value ends.
    ends_value = count and words[0].isupper() and len(words[0]) > 3 and not words[-1].isupper()
    if alone and not ends_value and len(words) < _MOST_WORDS and words[0][:1].isalpha() and mark != "#":
        return len(words)
    if not count and (words[-1].isdigit() or (mark == "=" and not words[-1].isupper())):
        return 0
    fills_field = keys.get(count) in labels.used and keys[count] != "type"
    shouted = count == 0 and any(word.isupper() for word in (*after.split(), *words[:-1]))
    count = count or 1
    while count < min(len(words), _MOST_WORDS):
        word = words[-count - 1]
        same_case = word.isupper() == words[-1].isupper() or len(word) <= 3
        qualifies = OTHER_PARTY.fullmatch(word) or (_SUBJECT.fullmatch(word) and not fills_field)
        # "4100 QUARRY RD Fire District:"
        titled = shouted and word.istitle() and words[-1].istitle() and _ends_in_capitals(words[: -count - 1])
        if not (titled or (qualifies and same_case)):
            break
        count += 1
    return count


def _ends_in_capitals(words: list[str]) -> bool:
    plain = [word for word in words if not (word.istitle() and len(word) > 1)]
    return len(plain) >= max(len(words) - 2, 1) and plain[-1].isupper() and len(plain[-1]) > 1
