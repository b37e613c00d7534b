"""The people who may use the console. A user is disabled and never deleted, since the trail names them."""

import re
import time
import unicodedata
from dataclasses import dataclass
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy import Connection, delete, insert, select, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.user_roles import ROLES, Role
from gateway.errors import InputError
from gateway.store import trail
from gateway.store.access import as_columns, for_trail, with_access
from gateway.store.tables import sessions, users

SHORTEST_PASSWORD, _LONGEST_PASSWORD = 12, 256
# What the trail calls actors that are not users. Its other such names hold a space, which no user's can.
_NOT_USERS = ("gateway", "drill", "sighup", "rotorcall_api_key")
IDENTITY_PROVIDER = "identity provider"
_hasher = PasswordHasher()


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    password_hash: str
    disabled: bool
    created_at: float
    access: Access = EVERYTHING
    subject: str | None = None
    """The identity provider, and its id for the user. None for a local user, the only kind with a password."""

    @property
    def is_local_admin(self) -> bool:
        """Such a user can get in, and let others in, while the identity provider is down."""
        return self.role == "admin" and not self.disabled and not self.subject

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def checked_name(text: str) -> str:
    """A user's or a key's name, as it is stored."""
    name = text.strip().lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9._@-]{0,63}", name):
        raise InputError("name: must be 1 to 64 letters, digits or . _ @ -, and begin with a letter or digit")
    return name


def checked_new_name(text: str) -> str:
    """A name for a user who is being added. Those who already have a name that this refuses keep it."""
    if (name := checked_name(text)) in _NOT_USERS:
        raise InputError(f"name: the trail uses {name} for what no user did; choose another")
    return name


def same_password(one: str, other: str) -> bool:
    return _normal(one) == _normal(other)


def hash_password(password: str) -> str:
    """Slow on purpose: keep it off the event loop and out of transactions."""
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise InputError(f"password: must have {SHORTEST_PASSWORD} to {_LONGEST_PASSWORD} characters")
    if len(set(password)) < 5:
        raise InputError("password: must have at least 5 different characters")
    return _hasher.hash(_normal(password))


def hash_new_password(user: User, password: str) -> str:
    """For a reset. It refuses the old password, since whoever knew that would still get in."""
    if _is_hash_of(user.password_hash, password):
        raise InputError("password: is the one in use now; choose another")
    return hash_password(password)


def password_matches(user: User | None, password: str) -> bool:
    """Takes as long for a user who does not exist, so that the time does not tell which names do."""
    local = user if user and not user.subject else None
    return _is_hash_of(local.password_hash if local else _decoy(), password) and bool(local and not local.disabled)


def one(db: Connection, name: str) -> User | None:
    row = db.execute(select(users).where(users.c.name == name.strip().lower())).mappings().first()
    return User(**with_access(row)) if row else None


def existing(db: Connection, name: str) -> User:
    if not (user := one(db, name)):
        raise InputError("name: there is no such user")
    return user


def everyone(db: Connection) -> list[User]:
    return sorted(
        (User(**with_access(row)) for row in db.execute(select(users)).mappings()), key=lambda user: user.name
    )


def local_admins(db: Connection) -> list[str]:
    return [each.name for each in everyone(db) if each.is_local_admin]


def add(db: Connection, name: str, role: str, password_hash: str, by: str, access: Access = EVERYTHING) -> None:
    name, now = checked_new_name(name), time.time()
    if one(db, name):
        raise InputError(f"name: there is already a user named {name}")
    row = {"name": name, "role": _checked_role(role), "password_hash": password_hash}
    _check_access(role, access)
    db.execute(insert(users).values(**row, **as_columns(access), disabled=False, created_at=now))
    trail.append(db, None, now, "user.added", {"user": name, "role": role, **for_trail(access)}, by)


def change(
    db: Connection,
    name: str,
    by: str,
    *,
    role: str | None = None,
    disabled: bool | None = None,
    password_hash: str | None = None,
    access: Access | None = None,
) -> list[str]:
    """Returns which of role, limited_to, disabled and password changed. The last two sign the user out everywhere."""
    user = existing(db, name)
    wanted = {"role": role and _checked_role(role), "disabled": disabled, "password_hash": password_hash}
    _check_access(role or user.role, access or user.access)
    changes: dict[str, object] = {
        key: value for key, value in wanted.items() if value is not None and value != getattr(user, key)
    }
    if access and access != user.access:
        changes |= as_columns(access)
    if not changes:
        return []
    if user.subject and by != IDENTITY_PROVIDER and changes.keys() != {"disabled"}:
        cause = "has no password here, and its groups set its role and limits. It can only be disabled or enabled"
        raise InputError(f"{user.name} signs in through the identity provider, so it {cause}.")
    if local_admins(db) == [user.name] and changes.keys() & {"role", "disabled"}:
        raise InputError(f"{user.name} is the only admin with a password here. Make another first.")
    db.execute(update(users).where(users.c.name == user.name).values(changes))
    if disabled or password_hash or ("role" in changes and user.role == "wallboard"):  # whose session has no end
        db.execute(delete(sessions).where(sessions.c.user_name == user.name))
    if changes.pop("password_hash", None):
        changes["password"] = "changed"
    if changes.pop("jurisdictions", None) is not None:
        del changes["provider"]
        changes["limited_to"] = str(access)
    trail.append(db, None, time.time(), "user.changed", {"user": user.name, **changes}, by)
    return list(changes)


def _check_access(role: str, access: Access) -> None:
    if role == "admin" and access.is_limited:
        raise InputError("role: an admin cannot be limited, since an admin can make users and keys that are not")
    if role != "coordinator" and access.provider:
        raise InputError("role: a provider's user sets its aircraft's status and no more, so its role is coordinator")


def _checked_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(f"role: must be one of {', '.join(ROLES)}")
    return role


def _is_hash_of(password_hash: str, password: str) -> bool:
    try:
        return _hasher.verify(password_hash, _normal(password))
    except (VerificationError, InvalidHashError):
        return False


def _normal(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _hasher.hash("no user has this")
