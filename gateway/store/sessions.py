"""Who is signed in, and the limit on guessing. Both outlive a restart."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from gateway.store import users
from gateway.store.tables import login_attempts, sessions

Guessed = Literal["password", "code"]
"""Each is counted by itself, so a right password buys no more tries at the code."""
WINDOW_SECONDS = 15 * 60
# The tightest limit is on a name at one address, so that a prankster elsewhere cannot easily lock out the night shift.
TRIES_FOR_NAME_AT_ADDRESS, TRIES_FOR_NAME, TRIES_FOR_ADDRESS = 5, 25, 50


@dataclass(frozen=True)
class Session:
    user: users.User
    token_hash: str
    csrf: str
    expires_at: float
    extended_from: float | None = None
    """When it was first due to end, if it has been extended."""


@dataclass(frozen=True)
class LockOut:
    until: float
    addresses: tuple[str, ...]
    """Where the name cannot sign in. Empty if that is everywhere."""


def fingerprint(secret: str) -> str:
    """Enough for a random token, which cannot be guessed from its hash as a password can."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def begin(db: Connection, name: str, now: float, seconds: float, *, awaits_code: bool = False) -> str:
    """Returns the token, which is not stored. One that `awaits_code` opens nothing but the second step of a sign-in."""
    db.execute(delete(sessions).where(sessions.c.expires_at <= now))
    token = secrets.token_urlsafe(32)
    row = {"token_hash": fingerprint(token), "user_name": name, "csrf": secrets.token_urlsafe(24)}
    db.execute(insert(sessions).values(**row, expires_at=now + seconds, awaits_code=awaits_code))
    return token


def find(db: Connection, token: str, now: float, *, awaits_code: bool = False) -> Session | None:
    query = select(sessions).where(sessions.c.token_hash == fingerprint(token), sessions.c.expires_at > now)
    row = db.execute(query.where(sessions.c.awaits_code == awaits_code)).first()
    user = users.one(db, row.user_name) if row else None
    if not row or not user or user.disabled:
        return None
    return Session(user, row.token_hash, row.csrf, row.expires_at, row.extended_from)


def extend(db: Connection, session: Session, until: float) -> None:
    values = {"expires_at": until, "extended_from": session.extended_from or session.expires_at}
    db.execute(update(sessions).where(sessions.c.token_hash == session.token_hash).values(values))


def end_all(db: Connection, name: str) -> None:
    db.execute(delete(sessions).where(sessions.c.user_name == name))


def end(db: Connection, session: Session) -> None:
    db.execute(delete(sessions).where(sessions.c.token_hash == session.token_hash))


def count_attempt(db: Connection, name: str, address: str, now: float, of: Guessed = "password") -> float:
    """The seconds to wait, or 0 if this try may go ahead. It counts before it is judged, so a burst gains nothing."""
    columns, name_hash = login_attempts.c, _name_hash(name, of)
    db.execute(delete(login_attempts).where(columns.at <= now - WINDOW_SECONDS))
    same_name, same_address = columns.name_hash == name_hash, columns.address == address
    limits = (
        (same_name & same_address, TRIES_FOR_NAME_AT_ADDRESS),
        (same_name, TRIES_FOR_NAME),
        (same_address, TRIES_FOR_ADDRESS),
    )
    if (until := max(_blocked_until(db, which, tries) for which, tries in limits)) > now:
        return until - now
    db.execute(insert(login_attempts).values(name_hash=name_hash, address=address, at=now))
    return 0


def lock_out(db: Connection, name: str, now: float) -> LockOut | None:
    """Whether wrong passwords or codes keep this name from signing in."""
    return _lock_out(db, _name_hash(name, "password"), now) or _lock_out(db, _name_hash(name, "code"), now)


def _lock_out(db: Connection, name_hash: str, now: float) -> LockOut | None:
    columns = login_attempts.c
    same_name = columns.name_hash == name_hash
    if (until := _blocked_until(db, same_name, TRIES_FOR_NAME)) > now:
        return LockOut(until, ())
    locked = {
        address: until
        for address in db.scalars(select(columns.address).where(same_name).distinct()).all()
        if (until := _blocked_until(db, same_name & (columns.address == address), TRIES_FOR_NAME_AT_ADDRESS)) > now
    }
    return LockOut(max(locked.values()), tuple(sorted(locked))) if locked else None


def forgive(db: Connection, name: str, *of: Guessed) -> None:
    """Both kinds of guess, if none is named."""
    hashes = [_name_hash(name, each) for each in of or ("password", "code")]
    db.execute(delete(login_attempts).where(login_attempts.c.name_hash.in_(hashes)))


def _blocked_until(db: Connection, which: ColumnElement[bool], tries: int) -> float:
    """When fewer than `tries` of these attempts will be left in the window."""
    at = login_attempts.c.at
    oldest: float | None = db.scalar(select(at).where(which).order_by(at.desc()).offset(tries - 1).limit(1))
    return 0 if oldest is None else oldest + WINDOW_SECONDS


def _name_hash(name: str, of: Guessed) -> str:
    """People type their password in the name field."""
    return fingerprint(name.strip().lower()) + ("" if of == "password" else f" {of}")
