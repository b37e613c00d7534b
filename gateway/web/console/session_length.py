"""How long a session lasts. One whose page is open does not end in the middle of the work that it shows."""

import contextlib
import time
from collections.abc import Collection

from fastapi import Response

from gateway.config.console import ConsoleSettings
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.user_roles import Role
from gateway.store import sessions
from gateway.store.database import Unavailable
from gateway.store.sessions import Session
from gateway.web.console.page_request import PageRequest

_DAY = 86400
_WALLBOARD_SECONDS = 30 * _DAY
_EXTENSION_SECONDS = 10 * 60
_LONGEST_OVERTIME_SECONDS = 12 * 3600


def first_seconds(role: Role, settings: ConsoleSettings) -> float:
    return _WALLBOARD_SECONDS if role == "wallboard" else settings.session_hours * 3600


def later_end(session: Session, missions: Collection[Mission], now: float) -> float | None:
    """None if it is to end when it is due. Overtime has a limit, since a busy region always has an open request."""
    left = session.expires_at - now
    if session.user.role == "wallboard":
        return now + _WALLBOARD_SECONDS if left < _WALLBOARD_SECONDS - _DAY else None
    if left > _EXTENSION_SECONDS / 2:
        return None
    may_stay = now - (session.extended_from or session.expires_at) < _LONGEST_OVERTIME_SECONDS
    return now + _EXTENSION_SECONDS if any(each.calls or (may_stay and each.is_open) for each in missions) else None


async def keep_signed_in(page: PageRequest, reply: Response) -> None:
    """For the route that every open page fetches every few seconds."""
    session, now = page.session, time.time()
    assert session
    if until := later_end(session, page.context.missions.values(), now):
        with contextlib.suppress(Unavailable):  # the alerts must still be shown
            await page.write(lambda db: sessions.extend(db, session, until))
            page.set_cookie(reply, "session", page.cookie("session"), until - now)
    elif session.extended_from:  # the reply that first told the browser may have been lost
        page.set_cookie(reply, "session", page.cookie("session"), session.expires_at - now)
