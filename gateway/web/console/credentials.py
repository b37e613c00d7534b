"""The steps that signing in and the Account page share: checking a password or a code, and beginning a session."""

import math
import re
import time
from collections.abc import Callable

import structlog
from fastapi import Response
from sqlalchemy import Connection

from gateway.store import second_factors, sessions, trail, users
from gateway.web.console.page_request import PageRequest
from gateway.web.console.session_length import first_seconds
from gateway.web.problems import Problem

log = structlog.get_logger()


def own_path(path: str) -> str:
    """Only a path of our own, so that a link to the sign-in page cannot send someone elsewhere."""
    return path if re.fullmatch(r"/(?![/\\])[!-~]{0,2000}", path) else "/"


def address_of(page: PageRequest) -> str:
    return page.request.client.host if page.request.client else ""


async def check_password(page: PageRequest, name: str, password: str, refusal: str) -> users.User:
    await _count(page, name, "password")
    user = await page.read(lambda db: users.one(db, name))
    if not await page.hashing(lambda: users.password_matches(user, password)) or not user:
        await note_failure(page, user.name if user else None)
        raise Problem(403, refusal)
    await page.write(lambda db: sessions.forgive(db, name, "password"))
    return user


async def check_code(page: PageRequest, name: str, field: str) -> None:
    """Uses up the authenticator's or recovery code in that field of the form."""
    await _count(page, name, "code")
    if not await page.write(lambda db: second_factors.use(db, name, page.field(field), time.time())):
        await note_failure(page, name, "The code was wrong")
        raise Problem(403, "That code is wrong, or has been used. Wait for the next one, or give a recovery code.")
    await page.write(lambda db: sessions.forgive(db, name, "code"))


async def note_failure(page: PageRequest, name: str | None, cause: str | None = None) -> None:
    log.warning("sign_in_failed", address=address_of(page))
    if name:
        details = {"cause": cause} if cause else {}
        await page.context.log(None, "user.sign_in_failed", name, address=address_of(page), **details)


async def begin_session(page: PageRequest, reply: Response, admit: Callable[[Connection], users.User]) -> None:
    """`admit` gives the user, in the transaction that begins the session, or raises."""
    earlier = await page.find_session()

    def begin(db: Connection) -> tuple[str, float]:
        user = admit(db)
        if earlier:
            sessions.end(db, earlier)  # so that the browser's other tabs move to the new one
        trail.append(db, None, time.time(), "user.signed_in", {"address": address_of(page)}, user.name)
        seconds = first_seconds(user.role, page.console.settings)
        return sessions.begin(db, user.name, time.time(), seconds), seconds

    page.set_cookie(reply, "session", *await page.write(begin))


def still_with(name: str, password_hash: str) -> Callable[[Connection], users.User]:
    def admit(db: Connection) -> users.User:
        if not (user := users.one(db, name)) or user.password_hash != password_hash:
            raise Problem(403, "That password has just been changed.")
        return user

    return admit


async def _count(page: PageRequest, name: str, of: sessions.Guessed) -> None:
    if wait := await page.write(lambda db: sessions.count_attempt(db, name, address_of(page), time.time(), of)):
        raise Problem(429, f"Too many tries. Wait {math.ceil(wait / 60)} min, or ask an admin for a new password.")
