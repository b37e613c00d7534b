"""A viewer's limits, as stored with a key or a user, and as the clauses that keep others' requests out of a query."""

from typing import Any

from sqlalchemy import ColumnElement, RowMapping, exists, true

from gateway.dispatch.access import Access
from gateway.store.tables import requests


def visible(access: Access) -> ColumnElement[bool]:
    """For a query on `requests`."""
    return requests.c.jurisdiction.in_(access.jurisdictions) if access.is_limited else true()


def of_visible(request_id: ColumnElement[Any], access: Access) -> ColumnElement[bool]:
    """For a query on another table, by its request's id. A row of no request is only for a viewer with no limits."""
    if not access.is_limited:
        return true()
    owner = requests.alias()
    return exists().where(owner.c.id == request_id, owner.c.jurisdiction.in_(access.jurisdictions))


def as_columns(access: Access) -> dict[str, Any]:
    return {"jurisdictions": list(access.jurisdictions), "provider": access.provider}


def for_trail(access: Access) -> dict[str, str]:
    return {"limited_to": str(access)} if access.is_limited else {}


def with_access(row: RowMapping) -> dict[str, Any]:
    """The row of a key or a user, with its two columns of limits as one `access`."""
    values = dict(row)
    return {"access": Access.of(values.pop("jurisdictions"), values.pop("provider")), **values}
