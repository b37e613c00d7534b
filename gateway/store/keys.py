"""API keys. Only a hash is stored, and a revoked key keeps its name, since the trail uses it."""

import secrets
import time
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, insert, select, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.errors import InputError
from gateway.store import trail
from gateway.store.access import as_columns, for_trail, with_access
from gateway.store.sessions import fingerprint
from gateway.store.tables import api_keys
from gateway.store.users import checked_name

Scope = Literal["read", "request", "act", "status", "recordings"]
SCOPES: dict[Scope, str] = {
    "read": "Read requests, trails, aircraft and alerts",
    "request": "Make requests and post incidents",
    "act": "Act on requests and acknowledge alerts",
    "status": "Report aircraft status",
    "recordings": "Fetch recordings",
}


@dataclass(frozen=True)
class Key:
    name: str
    key_hash: str
    scopes: list[Scope]
    created_at: float
    revoked_at: float | None
    access: Access = EVERYTHING


def add(db: Connection, name: str, scopes: Collection[str], by: str, access: Access = EVERYTHING) -> str:
    """Returns the key, which cannot be had again."""
    name, now = checked_name(name), time.time()
    if not scopes or not set(scopes) <= SCOPES.keys():
        raise InputError(f"scopes: must be one or more of {', '.join(SCOPES)}")
    if any(each.name == name for each in every(db)):
        raise InputError(f"name: there is or was a key named {name}")
    key, granted = f"rc_{secrets.token_urlsafe(32)}", [each for each in SCOPES if each in scopes]
    db.execute(
        insert(api_keys).values(
            name=name, key_hash=fingerprint(key), scopes=granted, created_at=now, **as_columns(access)
        )
    )
    trail.append(db, None, now, "key.added", {"key": name, "scopes": granted, **for_trail(access)}, by)
    return key


def revoke(db: Connection, name: str, by: str) -> None:
    name, now = name.strip().lower(), time.time()
    live = (api_keys.c.name == name) & api_keys.c.revoked_at.is_(None)
    if not db.execute(update(api_keys).where(live).values(revoked_at=now)).rowcount:
        raise InputError("name: there is no such key in use")
    trail.append(db, None, now, "key.revoked", {"key": name}, by)


def find(db: Connection, key: str) -> Key | None:
    """It may have been revoked."""
    row = db.execute(select(api_keys).where(api_keys.c.key_hash == fingerprint(key))).mappings().first()
    return Key(**with_access(row)) if row else None


def every(db: Connection) -> list[Key]:
    return sorted(
        (Key(**with_access(row)) for row in db.execute(select(api_keys)).mappings()), key=lambda key: key.name
    )
