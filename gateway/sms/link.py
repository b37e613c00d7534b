"""The page behind the link in a text. It has no login: the token is the credential, and opening it changes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse
from sqlalchemy import Connection

from gateway.bodies import read_form
from gateway.config.channels import SmsSettings
from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Brief, Refused, Stale
from gateway.dispatch.cascade.state import Mission
from gateway.dispatcher import Dispatcher
from gateway.sms import codes
from gateway.sms.answering import event_for
from gateway.sms.composer import Composer
from gateway.sms.link_page import FOLDER, LONGEST_ETA, REASONS, Expired, LinkPage, Seen
from gateway.store import board, texts
from gateway.store.database import Unavailable

_ASSETS = {"link.css": "text/css", "link.js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; form-action 'self'; "
        "frame-ancestors 'none'; base-uri 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex, nofollow",
}
_MOST_TRIES = 3
_NOT_TAKEN = "Your answer was NOT taken. Call us."
_READ_AGAIN = "This request has changed: read it again, then answer again."


@dataclass(frozen=True)
class _Found:
    mission: Mission
    brief: Brief

    @property
    def is_assigned(self) -> bool:
        return self.brief.instruction in ("fly", "stand_by")


class Link:
    def __init__(self, dispatcher: Dispatcher, composer: Composer, page: LinkPage, settings: SmsSettings) -> None:
        self._dispatcher = dispatcher
        self._composer = composer
        self._page = page
        self._settings = settings
        self.router = APIRouter(prefix="/r")
        self.router.get("/assets/{name}")(self._asset)
        self.router.get("/{token}")(self._show)
        self.router.post("/{token}")(self._answer)

    async def _asset(self, name: str) -> Response:
        """The response page's script and style sheet. It needs no key."""
        if name not in _ASSETS:
            raise HTTPException(404, "There is no such file.")
        # A phone must not run an older script against a newer page.
        return FileResponse(FOLDER / name, media_type=_ASSETS[name], headers={"Cache-Control": "no-cache"})

    async def _show(self, token: str, request: Request) -> Response:
        """The response page that a text links to. The secret in the link guards it. An open page asks again and again,
        saying what it first showed and what its reader has read since."""
        query, now = request.query_params, self._dispatcher.clock.now()
        try:
            found = await self._find(token)
        except Unavailable:
            return HTMLResponse(self._page.closed("unavailable", now, answered=False), 503, _HEADERS)
        if isinstance(found, str):
            return HTMLResponse(self._page.closed(found, now, answered=False), 404, _HEADERS)
        since = Seen.read(query, "since_") if "since_revision" in query else None
        read = Seen.read(query) if "revision" in query else None
        return HTMLResponse(self._page.live(found.mission, found.brief, now, since=since, read=read), 200, _HEADERS)

    async def _answer(self, token: str, request: Request) -> Response:
        """Takes a provider's answer from the response page."""
        form, now = await read_form(request), self._dispatcher.clock.now()
        meaning, seen = _meaning(form), Seen.read(form)
        try:
            problem = meaning if isinstance(meaning, str) else await self._take(token, meaning, seen)
            found = await self._find(token)
        except Unavailable:
            return HTMLResponse(self._page.closed("unavailable", now, answered=True), 503, _HEADERS)
        if isinstance(found, str):
            return HTMLResponse(self._page.closed(found, now, answered=bool(problem)), 404, _HEADERS)
        mission, brief = found.mission, found.brief
        # The first release's pages said what they showed only with an acceptance.
        since = seen if "revision" in form or form.get("answer") == "accept" else Seen.of(brief)
        if not problem:
            # The page that follows shows what the answer did, and marks what its sender had not seen.
            marks = urlencode({"since_revision": since.revision, "since_told": " ".join(since.told)})
            return RedirectResponse(token if since == Seen.of(brief) else f"{token}?{marks}", 303, _HEADERS)
        if brief.instruction != "do_not_fly":
            problem = self._page.refusal(problem, mission, brief, since, now)
        html = self._page.live(mission, brief, now, since=since, problem=problem, form=form)
        return HTMLResponse(html, 422 if isinstance(meaning, str) else 409, _HEADERS)

    async def _take(self, token: str, meaning: Meaning, seen: Seen) -> str | None:
        """None if the answer did what its sender meant. Otherwise, what happened instead."""
        for _ in range(_MOST_TRIES):
            if isinstance(before := await self._find(token), str):
                break
            if isinstance(event := _event(meaning, before, seen), str):
                return event
            try:
                caused = {each.type for each in await self._dispatcher.submit(event)}
            except Stale:
                continue  # what the answer means may have changed in this very moment
            except Refused:
                break
            after = await self._find(token)
            return None if isinstance(after, str) else _shortfall(event, caused, after)
        return _NOT_TAKEN

    async def _find(self, token: str) -> _Found | Expired:
        def read(db: Connection) -> tuple[texts.ReplyCode, Mission] | None:
            code = texts.find_code(db, token_hash=codes.hashed(token))
            mission = code and board.mission(db, code.request_id)
            return (code, mission) if code and mission else None

        if not (found := await self._dispatcher.database.look_up(read)):
            return "unknown"
        code, mission = found
        name, brief = code.aircraft, self._composer.brief(mission, code.aircraft)
        live = codes.is_live(code, mission, self._settings.code_minutes, self._dispatcher.clock.now())
        if brief and live and brief.aircraft.sms == code.number:
            return _Found(mission, brief)
        if mission.assignment(name):
            return "assigned"
        if not brief or brief.assigned_elsewhere:
            return "unsure"  # a later request for the same incident may have it
        held = (*mission.assignments, *mission.released)
        return "was_assigned" if any(each.aircraft == name for each in held) else "unassigned"


def _meaning(form: Mapping[str, str]) -> Meaning | str:
    """What the form says, or what is wrong with it."""
    eta = form.get("eta", "").strip()
    minutes = int(eta) if eta.isdecimal() and len(eta) <= 3 else 0
    match form.get("answer"):
        case "accept" | "eta" if not 1 <= minutes <= LONGEST_ETA:
            return f"Nothing was sent. Enter the minutes as a whole number from 1 to {LONGEST_ETA}."
        case "accept":
            return Meaning("accept", eta_minutes=minutes)
        case "eta":
            return Meaning("answer", topic="eta", eta_minutes=minutes)
        case "decline":
            return REASONS.get(form.get("reason", ""), "Nothing was sent. Choose a reason.")
        case "wait":
            return Meaning("wait")
    return "Nothing was sent. Choose an answer."


def _event(meaning: Meaning, found: _Found, seen: Seen) -> events.Event | str:
    """What the answer means now, or why it means nothing."""
    mission, brief = found.mission, found.brief
    if found.is_assigned and meaning.intent == "decline":
        # The page is from before the assignment. An abort is too grave to take from it, and too grave to drop.
        about: dict[str, Any] = {"request_id": mission.id, "aircraft": brief.aircraft.name, "channel": "link"}
        return events.Trouble(
            at=0, kind="unconfirmed_abort", reason=meaning.reason, weather_at=meaning.weather_at, **about
        )
    if found.is_assigned and meaning.intent == "wait":
        return "No weather check was started: this aircraft is assigned. To abort, call us."
    if found.is_assigned and meaning.topic == "eta" and "location" in mission.changed_since(seen.revision):
        return "Your ETA was NOT changed. The place has changed: read it again, then send your ETA again."
    event = event_for(meaning, brief, "link", seen.told, seen.revision)
    # A decline must not become an abort because an acceptance was stored a moment after we looked.
    return event.model_copy(update={"seen": mission.version}) if meaning.intent == "decline" else event


def _shortfall(event: events.Event, caused: set[str], after: _Found) -> str | None:
    """How what the event caused differs from what the provider meant."""
    brief, held = after.brief, after.mission.assignment(after.brief.aircraft.name)
    match event:
        case events.Trouble() if after.is_assigned:
            return (
                "NOT taken as an abort: this aircraft is still assigned. We have alerted the coordinator. Call us now."
            )
        case events.Accepted() | events.Progressed() if held and after.is_assigned:
            if held.eta_minutes == event.eta_minutes or caused & {"assignment.made", "assignment.updated"}:
                return None
            return f"Your ETA was NOT changed. {_READ_AGAIN}"
        case events.Accepted() if brief.instruction == "answer":
            return (
                f"NOT assigned yet. {_READ_AGAIN if 'acceptance.deferred' in caused else 'Answer again, or call us.'}"
            )
        case events.Accepted():
            missed = ", because it had missed a turndown or a change" if "acceptance.deferred" in caused else ""
            return f"Your acceptance did NOT count{missed}."
        case events.Progressed():
            return "Your ETA was NOT taken: this aircraft is not assigned."
        case events.Checking() if not brief.checking_until:
            return "No weather check was started." + (" Answer now, or call us." * (brief.instruction == "answer"))
    return None
