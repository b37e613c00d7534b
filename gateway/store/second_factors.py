"""Local users' second factor: an authenticator's codes (TOTP, RFC 6238), and recovery codes. Each works once."""

import hmac
import re
import secrets
import unicodedata

import pyotp
from sqlalchemy import Connection, delete, insert, select, update

from gateway.store import sessions, trail
from gateway.store.tables import second_factors as table

RECOVERY_CODES = 10
_STEP_SECONDS = 30
_STEPS_OF_DRIFT = 1
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


def new_secret() -> str:
    return pyotp.random_base32()


def is_secret(text: str) -> bool:
    return bool(re.fullmatch("[A-Z2-7]{32}", text))


def setup_link(secret: str, name: str, center: str) -> str:
    """What an authenticator reads from the QR code."""
    return pyotp.TOTP(secret).provisioning_uri(name=name, issuer_name=f"Rotorcall {center}".replace(":", " "))


def step_of(secret: str, code: str, now: float) -> int | None:
    """The 30-second step that the code belongs to, if that is this one or one beside it."""
    current, given = int(now // _STEP_SECONDS), _as_typed(code).encode(errors="replace")
    steps = range(current - _STEPS_OF_DRIFT, current + _STEPS_OF_DRIFT + 1)
    return max(
        (each for each in steps if hmac.compare_digest(pyotp.HOTP(secret).at(each).encode(), given)), default=None
    )


def codes_left(db: Connection) -> dict[str, int]:
    """For each user who has a second factor, the number of unused recovery codes."""
    return {name: len(hashes) for name, hashes in db.execute(select(table.c.user_name, table.c.recovery_hashes))}


def enroll(db: Connection, name: str, secret: str, step: int, now: float) -> list[str]:
    """Replaces any earlier one. Returns the recovery codes, which are not stored."""
    db.execute(delete(table).where(table.c.user_name == name))
    db.execute(insert(table).values(user_name=name, secret=secret, last_step=step, recovery_hashes=[]))
    return _issue_codes(db, name, "set up", now)


def renew_codes(db: Connection, name: str, now: float) -> list[str]:
    return _issue_codes(db, name, "new recovery codes", now)


def use(db: Connection, name: str, code: str, now: float) -> bool:
    """Whether it is a code of either kind that has not been used. It is used up by this."""
    if not (row := db.execute(select(table).where(table.c.user_name == name)).first()):
        return False
    its_row = update(table).where(table.c.user_name == name)
    if (step := step_of(row.secret, code, now)) is not None and step > row.last_step:
        db.execute(its_row.values(last_step=step))
        return True
    left = [each for each in row.recovery_hashes if each != sessions.fingerprint(_as_typed(code))]
    if len(left) == len(row.recovery_hashes):
        return False
    db.execute(its_row.values(recovery_hashes=left))
    trail.append(db, None, now, "user.changed", {"user": name, "recovery_codes_left": len(left)}, name)
    return True


def remove(db: Connection, name: str, by: str, now: float) -> bool:
    """Returns whether there was one. When another person removes it, the user is signed out everywhere."""
    if not db.execute(delete(table).where(table.c.user_name == name)).rowcount:
        return False
    if by != name:
        sessions.end_all(db, name)
    sessions.forgive(db, name, "code")
    trail.append(db, None, now, "user.changed", {"user": name, "second_factor": "removed"}, by)
    return True


def _issue_codes(db: Connection, name: str, what: str, now: float) -> list[str]:
    """Each has 79 bits, so a fast hash is enough."""
    codes = [
        "-".join("".join(secrets.choice(_UNMISTAKABLE) for _ in range(4)) for _ in range(4))
        for _ in range(RECOVERY_CODES)
    ]
    hashes = [sessions.fingerprint(_as_typed(each)) for each in codes]
    db.execute(update(table).where(table.c.user_name == name).values(recovery_hashes=hashes))
    trail.append(db, None, now, "user.changed", {"user": name, "second_factor": what}, name)
    return codes


def _as_typed(code: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", code).lower())
