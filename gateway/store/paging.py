"""Paging through a list that is newest first. Rows can share a time, so a place in it is a time and a key."""

import math
from typing import Any, NamedTuple, Self

from sqlalchemy import ColumnElement, true

from gateway.errors import InputError
from gateway.store.values import storable


class Cursor(NamedTuple):
    """The last row of a page. It stays good when that row has been erased."""

    at: float
    key: str

    @classmethod
    def read(cls, text: str) -> Self | None:
        """From a link. None is the first page."""
        if not text:
            return None
        at, _, key = text.partition("_")
        try:
            if math.isfinite(float(at)) and key:
                return cls(float(at), storable(key))
        except ValueError:
            pass
        raise InputError("before: is not a place in this list. Go back to its first page")

    def __str__(self) -> str:
        return f"{self.at!r}_{self.key}"


def older_than(cursor: Cursor | None, at: ColumnElement[float], key: ColumnElement[Any]) -> ColumnElement[bool]:
    """For a query that is ordered by both columns, descending."""
    if not cursor:
        return true()
    last: str | int = cursor.key
    if key.type.python_type is int:
        last = int(cursor.key) if cursor.key.isdecimal() and len(cursor.key) < 10 else 0
    return (at <= cursor.at) & ((at < cursor.at) | (key < last))
