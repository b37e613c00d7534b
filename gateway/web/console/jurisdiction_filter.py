"""Narrowing a search or a report to one of the viewer's jurisdictions."""

from gateway.dispatch.access import Access
from gateway.web.console.page_request import PageRequest
from gateway.web.problems import Problem


def choices(page: PageRequest) -> dict[str, str]:
    """Each name with its title. Empty if there is nothing to choose between."""
    titles = {each.name: each.title for each in page.rules.within(page.access)}
    return titles if len(titles) > 1 else {}


def narrowed(page: PageRequest, name: str) -> Access:
    """The viewer's access, kept to that jurisdiction if one is named."""
    if not name:
        return page.access
    if name not in {each.name for each in page.rules.within(page.access)}:
        raise Problem.in_field("jurisdiction", "is not one of yours")
    return Access((name,))
