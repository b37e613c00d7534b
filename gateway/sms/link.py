"""The page behind the link in a text. It has no login: the token is the credential, and opening it changes nothing."""

import contextlib
import time
from pathlib import Path
from typing import get_args

import jinja2
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse
from sqlalchemy import Connection

from gateway.bodies import read_form
from gateway.config.channels import SmsSettings
from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade.commands import Brief, Refused
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.position import heading
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.dispatch.told import CONTACT
from gateway.dispatcher import Dispatcher
from gateway.sms import codes, notations
from gateway.sms.answering import event_for
from gateway.sms.composer import Composer
from gateway.sms.wording import BACKGROUND, CONDITIONS, Wording, details
from gateway.store import board, texts

_FOLDER = Path(__file__).parent / "page"
_ASSETS = {"link.css": "text/css", "link.js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; form-action 'self'; frame-ancestors 'none'; "
        "base-uri 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex, nofollow",
}
_PLACES: tuple[WeatherAt, ...] = get_args(WeatherAt)
_OTHER_REASONS: list[Reason] = [each for each in get_args(Reason) if each != "weather"]
_REASONS = {f"weather_{place}": Meaning("decline", "weather", place) for place in _PLACES} | {
    reason: Meaning("decline", reason) for reason in _OTHER_REASONS
}
_LONGEST_ETA = 360


class Link:
    def __init__(self, dispatcher: Dispatcher, composer: Composer, wording: Wording, settings: SmsSettings) -> None:
        self._dispatcher = dispatcher
        self._composer = composer
        self._wording = wording
        self._settings = settings
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        self._template = environment.from_string((_FOLDER / "link.html").read_text(), {"heading": heading})
        self.router = APIRouter(prefix="/r")
        self.router.get("/assets/{name}")(self._asset)
        self.router.get("/{token}")(self._show)
        self.router.post("/{token}")(self._answer)

    async def _asset(self, name: str) -> Response:
        if name not in _ASSETS:
            raise HTTPException(404, "There is no such file.")
        return FileResponse(_FOLDER / name, media_type=_ASSETS[name])

    async def _show(self, token: str) -> Response:
        return self._page(await self._find(token))

    async def _answer(self, token: str, request: Request) -> Response:
        form = await read_form(request)
        if not (found := await self._find(token)):
            return self._page(None)
        brief = found[1]
        meaning = _meaning(form)
        if isinstance(meaning, str):
            return self._page(found, meaning, form, status=422)
        if brief.status == "assigned":
            # A page from before the assignment, or a second tap. An abort is too grave for that.
            problem = None if meaning.intent == "accept" else "This aircraft is assigned. To abort, call us."
            return self._page(found, problem, status=409 if problem else 200)
        # The page says what it showed, so an answer from a page that is out of date does not count.
        revision = int(form["revision"]) if form.get("revision", "").isdecimal() and len(form["revision"]) < 9 else 0
        with contextlib.suppress(Refused):
            await self._dispatcher.submit(event_for(meaning, brief, "link", form.get("told", "").split(), revision))
        found = await self._find(token)
        if found and meaning.intent == "accept" and found[1].status == "asked":
            problem = "NOT assigned yet. This request has changed: read it again, then answer again."
            return self._page(found, problem, form, status=409)
        return RedirectResponse(token, 303, _HEADERS)

    async def _find(self, token: str) -> tuple[Mission, Brief] | None:
        def read(db: Connection) -> tuple[texts.ReplyCode, Mission] | None:
            code = texts.find_code(db, token_hash=codes.hashed(token))
            mission = code and board.mission(db, code.request_id)
            return (code, mission) if code and mission else None

        if not (found := await self._dispatcher.database.look_up(read)):
            return None
        code, mission = found
        brief = self._composer.brief(mission, code.aircraft)
        live = codes.is_live(code, mission, self._settings.code_minutes, time.time())
        return (mission, brief) if brief and live and brief.aircraft.sms == code.number else None

    def _page(
        self,
        found: tuple[Mission, Brief] | None,
        problem: str | None = None,
        form: dict[str, str] | None = None,
        status: int = 200,
    ) -> Response:
        wording, now = self._wording, time.time()
        values: dict[str, object] = {"center": wording.center, "callback": wording.callback, "brief": None}
        if not found:
            return HTMLResponse(self._template.render(values), 404, _HEADERS)
        mission, brief = found
        name, position = brief.aircraft.name, brief.request.location.coordinates
        last = mission.last_attempt(name)
        preferred = sorted(notations.NAMES, key=lambda notation: notation != brief.aircraft.notation)
        values |= {
            "brief": brief,
            "request": brief.request,
            "problem": problem,
            "form": form or {},
            "assignment": mission.assignment(name),
            "declined": not mission.asking(name) and last is not None and last.outcome == "declined",
            "turndowns": wording.turndowns(brief, brief.turndowns, now),
            "told": " ".join(each.id for each in brief.turndowns),
            "conditions": details(brief, CONDITIONS),
            "contact": details(brief, (*CONTACT, *BACKGROUND)),
            "coordinates": [(notations.NAMES[each], notations.written(position, each)) for each in preferred]
            if position
            else [],
            "reasons": {key: wording.reason(each.reason or "other", each.weather_at) for key, each in _REASONS.items()},
            "minutes_left": brief.checking_until and max(1, round((brief.checking_until - now) / 60)),
            "longest_eta": _LONGEST_ETA,
        }
        return HTMLResponse(self._template.render(values), status, _HEADERS)


def _meaning(form: dict[str, str]) -> Meaning | str:
    """What the form says, or what is wrong with it."""
    eta = form.get("eta", "").strip()
    match form.get("answer"):
        case "accept" if eta.isdecimal() and len(eta) <= 3 and 1 <= int(eta) <= _LONGEST_ETA:
            return Meaning("accept", eta_minutes=int(eta))
        case "accept":
            return f"Nothing was sent. Enter the minutes as a whole number from 1 to {_LONGEST_ETA}."
        case "decline":
            return _REASONS.get(form.get("reason", ""), "Nothing was sent. Choose a reason.")
        case "wait":
            return Meaning("wait")
    return "Nothing was sent. Choose an answer."
