"""A provider's own page, on which it sets the status of its aircraft. The secret in its address is the credential."""

import hashlib
import hmac
import secrets
import time
from pathlib import Path
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from pydantic import SecretStr

from gateway.bodies import read_body
from gateway.dispatch.availability import local_time
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import availability_in_words
from gateway.dispatch.periods import read_end
from gateway.dispatch.roster import Aircraft, Roster, Status
from gateway.web.context import Context, Given
from gateway.web.problems import Problem

router = APIRouter(include_in_schema=False)
_PAGE = Environment(
    loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
).get_template("page.html")


def pages(roster: Roster, secret: SecretStr) -> dict[str, list[Aircraft]]:
    """Each page's token, with its aircraft: those of one provider that have one PIN. A new PIN gives a new token."""
    found: dict[str, list[Aircraft]] = {}
    for each in roster.aircraft:
        if each.pin:
            subject = f"status page/{each.provider_key}/{each.pin}".encode()
            token = hmac.new(secret.get_secret_value().encode(), subject, hashlib.sha256).hexdigest()[:32]
            found.setdefault(token, []).append(each)
    return found


@router.get("/r/status/{token}")
async def show(token: str, context: Given) -> Response:
    """A provider's own page for its aircraft's status. The secret in the link guards it."""
    return _page(context, _fleet(context, token))


@router.post("/r/status/{token}")
async def report(token: str, http: Request, context: Given) -> Response:
    """Takes a status from that page."""
    fleet, now = _fleet(context, token), time.time()
    form = dict(parse_qsl((await read_body(http)).decode(errors="replace")))
    aircraft = next((each for each in fleet if each.name == form.get("aircraft")), None)
    if not aircraft or form.get("available") not in ("yes", "no"):
        return _page(context, fleet, 409, {}, "Nothing was changed: this page was out of date. Try again.")
    status = Status(available=True, reported_at=now)
    if form["available"] == "no":
        try:
            end = read_end(form.get("period", ""), now, context.dispatcher.rules.zone)
        except ValueError as error:
            return _page(context, fleet, 422, form, f"Nothing was changed. For how long: {error}.")
        status = Status.out(now, end, form.get("note", "")[:200])
    by = f"{aircraft.provider}, on its page"
    await context.dispatcher.submit(events.StatusReported(at=0, by=by, aircraft=aircraft.name, status=status))
    return RedirectResponse(token, 303)


def _fleet(context: Context, token: str) -> list[Aircraft]:
    for known, fleet in pages(context.dispatcher.rules.roster, context.api_key).items():
        if hmac.compare_digest(known.encode(), token.encode(errors="replace")):
            return fleet
    raise Problem(404, "This link is not valid. Ask the center for a new one.")


def _page(
    context: Context, fleet: list[Aircraft], status: int = 200, typed: dict[str, str] | None = None, fault: str = ""
) -> Response:
    draft, nonce = Draft(context.dispatcher.board, context.dispatcher.rules, time.time()), secrets.token_urlsafe(16)
    html = _PAGE.render(
        center=context.center,
        provider=fleet[0].provider,
        fleet={each.name: availability_in_words(draft, each) for each in fleet},
        clock=f"{local_time(draft.now, draft.rules.zone):%H:%M %Z}",
        typed=typed or {},
        fault=fault,
        nonce=nonce,
    )
    policy = f"default-src 'none'; style-src 'nonce-{nonce}'; img-src data:; form-action 'self'; frame-ancestors 'none'"
    return HTMLResponse(html, status, {"Content-Security-Policy": policy, "Referrer-Policy": "no-referrer"})
