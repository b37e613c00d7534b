"""A page's text as labelled values: one to a line, in columns, or running on and wrapped."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from gateway.config.mappings import Mapping
from gateway.dispatch.fields import tidy
from gateway.intake.entries import Entry, label_key
from gateway.intake.labels import OTHER_PARTY, Label, Labels, labels_on

OUTSIDE_REMARKS = "$body outside remarks"
_NARROWEST, _WIDEST = 38, 70
_INVISIBLE = re.compile(r"\x1b\[[0-9;]{0,20}m|[\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_ODD_SPACE = re.compile(r"[^\S\n\t ]|[\x00-\x08\x0e-\x1f\x7f]")
_ANCHOR = re.compile(r"""(?i)<a\s+href=["']?([^\s"'<>]+)["']?\s?/?>(?:[^<>\n]{0,20}</a>)?""")
# A rule, a banner or a footer, which goes on with no field.
_ASIDE = re.compile(
    r"(?i)\s*(?:[-=*_~#!+<>.]{2}|sent (?:from|by|via|using)\b|this (?:e-?mail|message|page|is an? )|confidential"
    r"|(?:please )?do not reply|(?:reply|te?xt) stop|disclaimer|thank|regards|https?://)"
)
_REST_OF_LINK = re.compile(r"(?![A-Z][A-Za-z]*=)(?:[\w.,/?+~-]*[%=&][^\s:]*|[\d.,-]+)(?:$|[ >\"])")
_OPEN_END = re.compile(r"(?i)(?:[,&/@(-]|\b(?:and|at|of|near|on|to|the|with|from|by|off|vs))$")
_GOES_ON = re.compile(r"(?i)[,&/@(]|(?:and|at|of|near|on|to|with|from|by|off|vs|behind|between|[nsew]/?[ob])\b")
_TOWN = re.compile(r"[A-Za-z .'-]{2,30}(?:, ?[A-Z]{2}(?: \d{5})?| [A-Z]{2} \d{5})")
_PLACE = re.compile(r"(?i)\b(?:north|south|east|west|gate|entrance|lot|field|trail|mile|mm|hwy|rd|road|ave|ln|bldg)\b")
_NO_COLON = re.compile(r"\s{0,40}([A-Za-z][\w /.#]{0,30}?)(\t| {2,}| [-–] |\.{2,}| ?$)(?![\s.]*[:=])")
_WHEREABOUTS = re.compile(r"addr|^loc|city|^street|^lat|^lon|gps|^[xy]$")
_PARTY_TITLE = re.compile(r"(?i)\W*(?:caller|complainant|reporting party|rp|contact)(?: info\w*| details?)?[^\w:]*")


@dataclass
class _Field:
    key: str
    after_remarks: bool
    text: list[str] = field(default_factory=list)
    more: list[str] = field(default_factory=list)


def page_entries(text: str, mapping: Mapping) -> Iterator[Entry]:
    labels = _labels_of(mapping)
    text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", re.sub(r"[\x85\u2028\u2029]", "\n", text))).replace("：", ":")
    text = _ANCHOR.sub(r" \1 ", re.sub(r"(?m)^(?:> ?)+", "", text))
    text = _with_whole_links(text)
    yield Entry("$body", text, at_end=True)
    placed, rest = _by_layout(text, mapping)
    page = _Page(rest, labels)
    remarks = [each.text for each in placed if label_key(each.path) in labels.remarks]
    for each in page.fields:
        value, more = (_trimmed(" ".join(lines)) for lines in (each.text, each.more))
        if each.key in labels.remarks:
            remarks += [*each.text, *each.more]
            value, more = f"{value} {more}".strip(), ""
        yield Entry(each.key, value, more, each.after_remarks, at_end=each is page.last)
    yield from placed
    yield from (Entry("$remarks", line) for each in remarks for line in each.split("\n"))
    yield from (Entry("$heading", line) for line in page.heading)
    yield Entry(OUTSIDE_REMARKS, "\n".join(page.outside_remarks))


def _with_whole_links(text: str) -> str:
    """A mail server that wraps at a fixed column breaks a long link too."""
    parts: list[str] = []
    in_link = False
    for line in text.split("\n"):
        goes_on = in_link and _REST_OF_LINK.match(line) is not None
        parts += [line] if goes_on or not parts else ["\n", line]
        last_word = line.rpartition(" ")[2]
        in_link = len(line) > _WIDEST - 10 and ("://" in last_word or (goes_on and last_word == line))
    return "".join(parts)


def _trimmed(value: str) -> str:
    """Without the marks that part it from its label and from the next field."""
    return tidy(value).strip(";|,* ").removeprefix("- ").removesuffix(" -").removesuffix(" /")


def _labels_of(mapping: Mapping) -> Labels:
    used, remarks, known = (
        frozenset(label_key(each) for each in names if not each.startswith("$")) - {""}
        for names in (mapping.field_paths, mapping.remark_labels, (*mapping.paths, *mapping.other_labels))
    )
    return Labels(used - remarks, remarks, known | remarks)


def _by_layout(text: str, mapping: Mapping) -> tuple[list[Entry], str]:
    """The values that a page gives by their place alone, and the page without them."""
    entries = []
    for layout in mapping.layouts:
        if found := re.search(mapping.spelled_out(layout), text, re.IGNORECASE):
            spans = sorted((found.span(name), name) for name, value in found.groupdict().items() if value)
            for (start, end), name in reversed(spans):
                value = text[start:end].replace("_", " ")
                entries.append(Entry(name, value.strip(), at_end=not text[end:].strip()))
                text = text[:start] + text[end:]
    return entries, text


class _Page:
    def __init__(self, text: str, labels: Labels) -> None:
        self.fields: list[_Field] = []
        self.heading: list[str] = []
        """The lines above the first value that fills a field."""
        self.outside_remarks: list[str] = []
        self.last: _Field | None = None
        self._labels = labels
        self._open: _Field | None = None
        self._in_heading = True
        self._remarks_began = False
        self._other_party = False
        lines = [line.rstrip() for line in text.strip("\n").split("\n")]
        if len(lines) > 4 and not any(lines[1::2]):
            lines = lines[::2]  # line ends that were converted twice
        self._width = max(min(max(map(len, lines)), _WIDEST), _NARROWEST)
        self._run_on = self._runs_on(lines)
        previous = ""
        for parts in self._unwrapped(lines):
            self._take(parts, previous)
            previous = parts[-1]

    def _runs_on(self, lines: list[str]) -> bool:
        """Whether over a third of the labels are in the middle of a line, and not in a column."""
        balance = 0
        for line in lines[:40]:
            in_remarks = False
            for label in labels_on(line[:2000], self._labels, run_on=True, opening=True):
                lead = line[: label.start]
                if label.key in self._labels.known and not re.search(r"\w", lead):
                    balance -= 1
                elif label.key in self._labels.known and not lead.endswith(("  ", "\t")):
                    balance += 0 if label.lower_case and in_remarks else 2
                in_remarks |= label.key in self._labels.remarks
        return balance > 0

    def _is_wrapped(self, previous: str, line: str) -> bool:
        word = line.split(maxsplit=1)[:1]
        return bool(previous and word) and len(previous) + 1 + len(word[0]) > self._width and not _ASIDE.match(line)

    def _unwrapped(self, lines: list[str]) -> list[list[str]]:
        joined: list[list[str]] = []
        for line in lines:
            if self._run_on and joined and self._is_wrapped(joined[-1][-1], line):
                joined[-1].append(line)
            else:
                joined.append([line])
        return joined

    @property
    def _in_remarks(self) -> bool:
        return self._open is not None and self._open.key in self._labels.remarks

    def _take(self, parts: list[str], previous: str) -> None:
        line = self._with_colons(" ".join(parts))
        if not line:
            self._other_party = False
            return
        if not previous and not self._in_remarks and not _GOES_ON.match(line):
            self._open = None
        opening = self._in_heading and not self.fields
        found = list(self._outside_free_text(labels_on(line, self._labels, run_on=self._run_on, opening=opening)))
        lead = line[: found[0].start] if found else line
        spans = [
            (label, following.start if following else None) for label, following in pairwise([*found, None]) if label
        ]
        if self._in_remarks or any(label.key in self._labels.remarks for label in found):
            kept = (line[label.start : end] for label, end in spans if label.key not in self._labels.remarks)
            parts = [("" if self._in_remarks else lead) + "".join(kept)]
        self.outside_remarks += parts
        if self._in_heading and not self._in_remarks:
            content = self._labels.used | self._labels.remarks
            self.heading.append(line[: next((each.start for each in found if each.key in content), None)])
        if not self._in_remarks and _PARTY_TITLE.fullmatch(line[:60]):
            self._other_party, self._open = True, _Field("", False)
            return
        # The section about a caller is the labels right below its title, down to one about the incident.
        about_incident = (each.key in self._labels.used and not _WHEREABOUTS.search(each.key) for each in found)
        self._other_party &= bool(found) and not any(about_incident)
        if re.search(r"\w", lead) or not found:
            self._go_on(lead, previous)
        theirs = False
        for label, end in spans:
            theirs &= not (self._run_on or label.set_apart or line[: label.start].endswith(("  ", "\t")))
            self._begin(label, line[label.end : end], theirs or self._other_party)
            # "Contact Address: X:-121.5 Y:39.5", and "CALLBACK=5550199 LAT=39.5" from the caller's phone
            theirs |= line[label.start : label.end] == "CALLBACK="
            theirs |= bool(OTHER_PARTY.match(label.key) and label.key.endswith(("address", "location")))

    @property
    def _awaits_value(self) -> bool:
        return self._open is not None and self._open.key in self._labels.used and not self._open.text

    def _with_colons(self, line: str) -> str:
        """A label may do without its colon in a table, before a dash, or on a line of its own."""
        if self._in_remarks and "\t" not in line:
            return line
        cells = line.split("\t")
        if len(cells) > 1 and not re.search("[:=]", cells[0]) and re.fullmatch(r"[A-Za-z][\w /.#]{0,30}", cells[0]):
            known = self._labels.known
            return "\t".join(
                f"{cell}:" if n % 2 == 0 and (not n or label_key(cell) in known) else cell
                for n, cell in enumerate(cells)
            )
        if (found := _NO_COLON.match(line)) and not _PARTY_TITLE.fullmatch(line[:60]):
            bare = found.end() == len(line)
            allowed = self._labels.known if bare else self._labels.used | self._labels.remarks
            if label_key(found[1]) in allowed and not (bare and self._awaits_value):
                return f"{found[1]}: {line[found.end() :]}"
        return line

    def _outside_free_text(self, found: Iterator[Label]) -> Iterator[Label]:
        """Free text ends only at a known label that is set apart, or on a page that runs on, at any that it needs."""
        free = self._in_remarks
        for label in found:
            if not free or (label.key in self._labels.known and label.set_apart):
                free = label.key in self._labels.remarks
                yield label
            elif self._run_on and label.key in self._labels.used and not label.lower_case:
                free = False
                yield label

    def _begin(self, label: Label, value: str, of_other_party: bool) -> None:
        key = "" if of_other_party and _WHEREABOUTS.search(label.key) else label.key
        self._open = self.last = _Field(key, self._remarks_began, [value] if re.search(r"\w", value) else [])
        self.fields.append(self._open)
        self._remarks_began |= key in self._labels.remarks
        self._in_heading &= key not in self._labels.used

    def _go_on(self, line: str, previous: str) -> None:
        current, text = self._open, line.strip()
        if current is None or (not self._in_remarks and _ASIDE.match(line) and (current.text or "://" not in line)):
            self._open = self.last = None
            return
        if not re.search(r"\w", text):
            return
        if self._in_remarks:
            current.more.append(text)
        elif not current.text:
            current.text.append(text)
        else:
            by_layout = line[0] in " \t" or self._is_wrapped(previous, text)
            by_words = _OPEN_END.search(previous[-6:]) or _GOES_ON.match(text) or _TOWN.fullmatch(text)
            joins = by_layout or by_words or (current.key.startswith(("addr", "loc")) and _PLACE.search(text))
            (current.text if joins and not current.more else current.more).append(text)
