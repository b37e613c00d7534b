"""Signing in through the identity provider."""

import base64
import json
from dataclasses import astuple

import structlog
from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import Connection

from gateway.store import oidc_users, sessions, users
from gateway.web.console import credentials, oidc, sign_in
from gateway.web.console.oidc import Attempt, IdentityProvider, Person, SignOnError
from gateway.web.console.page_request import Anyone, PageRequest, same
from gateway.web.problems import Problem

router = APIRouter()
_ATTEMPT_SECONDS = 15 * 60
_GROUPS_LOGGED = 50
log = structlog.get_logger()


@router.get("/sign-in/oidc")
async def begin(page: Anyone, next: str = "/") -> Response:
    back = credentials.own_path(next)
    try:
        url, attempt = await _provider(page).begin()
    except SignOnError as error:
        return await _failed(page, back, error)
    reply = RedirectResponse(url, 303)
    kept = base64.urlsafe_b64encode(json.dumps([back, *astuple(attempt)]).encode()).decode().rstrip("=")
    page.set_cookie(reply, "oidc", kept, _ATTEMPT_SECONDS)
    return reply


@router.get(oidc.CALLBACK)
async def finish(
    page: Anyone, state: str = "", code: str = "", error: str = "", error_description: str = ""
) -> Response:
    provider, (back, attempt) = _provider(page), _kept(page)
    try:
        if not attempt or not same(state, attempt.state):
            where = page.console.base_url
            raise Problem(403, f"That sign-in has lapsed, or began in another tab or not at {where}. Try again.")
        if error or not code:
            raise oidc.refusal(error or "no code", error_description)
        reply: Response = RedirectResponse(back, 303)
        await _admit(page, reply, provider, await provider.finish(attempt, code))
    except SignOnError as failure:
        reply = await _failed(page, back, failure)
    except Problem as problem:
        return await sign_in.form(page, back, problem, of_sign_on=True)
    page.set_cookie(reply, "oidc", "", 0)
    return reply


async def _admit(page: PageRequest, reply: Response, provider: IdentityProvider, person: Person) -> None:
    known = await page.read(lambda db: oidc_users.find(db, person.subject))
    name = known.name if known else f"{person.name[:100]} (single sign-on)"
    if known and known.disabled:
        await credentials.note_failure(page, name, "The user is disabled")
        raise Problem(403, f"{name} is disabled here. Ask an admin.")
    if not (grant := provider.settings.grant(person.groups)):
        if known:
            await page.write(lambda db: sessions.end_all(db, name))
        sent = ", ".join(person.groups[:_GROUPS_LOGGED]) or "none"
        await credentials.note_failure(page, name, f"No one role follows from the groups that were sent: {sent}")
        raise Problem(403, "Your account is in no group that may use this console. Ask an admin.")

    def admit(db: Connection) -> users.User:
        return oidc_users.admit(db, person.subject, person.name, *grant)

    await credentials.begin_session(page, reply, admit)


def _provider(page: PageRequest) -> IdentityProvider:
    if not page.console.identity_provider:
        raise Problem(404, "Single sign-on is not set up.")
    return page.console.identity_provider


def _kept(page: PageRequest) -> tuple[str, Attempt | None]:
    try:
        back, *values = map(str, json.loads(base64.urlsafe_b64decode(f"{page.cookie('oidc')}==")))
        return credentials.own_path(back), Attempt(*values) if all(values) else None
    except (ValueError, TypeError, RecursionError):
        return "/", None


async def _failed(page: PageRequest, back: str, error: SignOnError) -> Response:
    log.warning("single_sign_on_failed", cause=str(error))
    return await sign_in.form(page, back, Problem(502, f"{error} A local account still works."), of_sign_on=True)
