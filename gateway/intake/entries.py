"""A CAD's message, whatever its format, as the values found under each path or label."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache


@dataclass(frozen=True, slots=True)
class Entry:
    path: str
    text: str
    more: str = ""
    """On a page, the unlabelled lines that follow. They may go on with the value, or be about something else."""
    after_remarks: bool = False
    """Whether its label stands in or below free text, where it may be somebody's words."""
    at_end: bool = False
    """Whether the page ends with it, so that it may have been cut."""
    beside: Mapping[str, list[str]] = field(default_factory=dict)
    """In XML and JSON, the other values of its record, such as one unit's."""


class Document:
    def __init__(self, entries: Iterable[Entry], *, is_page: bool = False, doubts: Iterable[str] = ()) -> None:
        self.is_page = is_page
        self.doubts = tuple(doubts)
        self._key = label_key if is_page else path_key
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            if entry.text.strip():
                self._entries[self._key(entry.path)].append(entry)

    def entries(self, *paths: str) -> list[Entry]:
        return [entry for key in dict.fromkeys(map(self._key, paths)) for entry in self._entries.get(key, ())]


@lru_cache(maxsize=4096)
def path_key(path: str) -> str:
    return path.replace(".", "/").strip("/").casefold()


@lru_cache(maxsize=4096)
def label_key(label: str) -> str:
    return re.sub(r"[^\w$#]|_", "", label).casefold()
