"""Users whom an identity provider vouches for. They are known by its id for them, and never by their name."""

import itertools
import re
import unicodedata

from sqlalchemy import Connection, select, update

from gateway.dispatch.access import Access
from gateway.dispatch.user_roles import Role
from gateway.errors import InputError
from gateway.store import users
from gateway.store.tables import users as table

_LONGEST_NAME = 56


def find(db: Connection, subject: str) -> users.User | None:
    name = db.scalar(select(table.c.name).where(table.c.subject == subject))
    return users.one(db, name) if name else None


def admit(db: Connection, subject: str, name: str, role: Role, access: Access) -> users.User:
    """Adds the user, or brings the role and limits up to date. The first name is kept, since the trail has it."""
    if user := find(db, subject):
        users.change(db, name := user.name, users.IDENTITY_PROVIDER, role=role, access=access)
    else:
        users.add(db, name := _free_name(db, name), role, "", users.IDENTITY_PROVIDER, access)
        db.execute(update(table).where(table.c.name == name).values(subject=subject))
    return users.existing(db, name)


def _free_name(db: Connection, wanted: str) -> str:
    """A name that is taken gets a suffix, so that nobody comes into another's account by being called the same."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", wanted.lower()) if not unicodedata.combining(each))
    plain = re.sub(r"[^a-z0-9._@-]+", ".", re.sub("['’]", "", letters)).strip("._@-")[:_LONGEST_NAME] or "user"
    names = itertools.chain([plain, f"{plain}.sso"], (f"{plain}.sso{n}" for n in itertools.count(2)))
    return next(each for each in names if _is_free(db, each))


def _is_free(db: Connection, name: str) -> bool:
    try:
        return not users.one(db, users.checked_new_name(name))
    except InputError:
        return False
