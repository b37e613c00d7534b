"""The manual's links lead somewhere, and it stays short."""

import re
from functools import cache
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from gateway.manual import reference
from gateway.manual.pages import anchor

ROOT = Path(__file__).parents[2].resolve()
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]


@cache
def generated():
    """The reference's pages, by the paths that links give them."""
    return {ROOT / "docs/reference" / each.file: each for each in reference.pages()}


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def inline(page):
    return [child for token in tokens(page) for child in token.children or []]


def links(page):
    targets = [each.attrs.get("href") or each.attrs.get("src") for each in inline(page)]
    return [each for each in targets if each and not re.match(r"\w+:", each)]


def anchors(page):
    """As GitHub makes them for a written page. `make manual` checks them as MkDocs does."""
    if page in generated():
        return {anchor(each.title) for each in generated()[page].sections}
    found = tokens(page)
    titles = [found[at + 1].children for at, token in enumerate(found) if token.type == "heading_open"]
    words = ["".join(part.content for part in title).lower() for title in titles]
    return {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in words}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    broken = []
    for link in links(page):
        path, _, place = link.partition("#")
        target = (page.parent / path).resolve() if path else page
        if not (target.exists() or target in generated()) or (place and place not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_every_page_is_reached_by_links_from_the_readme():
    unreached, found = set(PAGES[1:]), [README]
    while found:
        page = found.pop()
        linked = {(page.parent / link.partition("#")[0]).resolve() for link in links(page)}
        found += linked & unreached
        unreached -= linked
    assert unreached == set()


def test_the_written_pages_are_short_enough_to_read():
    """Counted as `wc -w` counts. A detail that does not fit belongs in the description of what it is about."""
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) < 18_000


def test_the_reference_links_each_of_its_pages_and_none_is_committed():
    assert set(links(ROOT / "docs/reference/index.md")) == {page.name for page in generated()}
    assert [page for page in generated() if page.exists()] == []
