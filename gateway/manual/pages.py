"""A page of the reference, and its Markdown."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """A row of a table."""

    name: str
    description: str
    details: tuple[str, ...] = ()
    """The cells between the two."""


@dataclass(frozen=True)
class Section:
    title: str
    description: str
    """None may be empty, since a section can stand for a route, a command or a table of settings."""
    headings: tuple[str, ...] = ()
    entries: Sequence[Entry] = ()
    facts: str = ""
    """A line that is worked out from the definition, such as a route's scope."""
    level: int = 2
    description_first: bool = False
    """Whether the last column is shown second."""


@dataclass(frozen=True)
class Page:
    file: str
    title: str
    introduction: str
    sections: Sequence[Section]

    @property
    def undescribed(self) -> list[str]:
        sections = [each.title for each in self.sections if not each.description.strip()]
        rows = [(section, each) for section in self.sections for each in section.entries]
        return sections + [f"{section.title}: {each.name}" for section, each in rows if not each.description.strip()]

    @property
    def markdown(self) -> str:
        blocks = [f"# {self.title}", self.introduction, *(block for each in self.sections for block in _blocks(each))]
        return "\n\n".join(filter(None, blocks)) + "\n"


def anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower()).strip("-")


def listed(names: Iterable[object]) -> str:
    return ", ".join(f"`{each}`" for each in names)


def _blocks(section: Section) -> Iterator[str]:
    yield f"{'#' * section.level} {section.title} {{#{anchor(section.title)}}}"
    yield section.facts
    yield section.description
    if section.entries:
        rows = [section.headings, ("---",) * len(section.headings)]
        rows += [(f"`{each.name}`", *each.details, each.description) for each in section.entries]
        if section.description_first:
            rows = [(row[0], row[-1], *row[1:-1]) for row in rows]
        yield "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")
