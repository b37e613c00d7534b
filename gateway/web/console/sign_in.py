"""Signing in with a password and a second factor, and signing out."""

import secrets
import time

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import Connection

from gateway.store import second_factors, sessions, trail, users
from gateway.web.console import credentials, enrollment
from gateway.web.console.page_request import Anyone, Coordinator, PageRequest, same
from gateway.web.problems import Problem

router = APIRouter()
_FORM_SECONDS = 30 * 86400
_CODE_SECONDS = 15 * 60
_NO_MATCH = "That name and password do not match."


@router.get("/sign-in")
async def sign_in_page(page: Anyone, next: str = "/") -> Response:
    return await form(page, next)


@router.post("/sign-in")
async def sign_in(page: Anyone) -> Response:
    back = credentials.own_path(page.field("next"))
    try:
        _check_form(page)
        user = await credentials.check_password(page, page.field("name"), page.field("password"), _NO_MATCH)
        admit = credentials.still_with(user.name, user.password_hash)
        enrolled = user.name in await page.read(second_factors.codes_left)
        if enrolled or page.console.settings.demands_second_factor(user.role):
            ticket = await page.write(
                lambda db: sessions.begin(db, admit(db).name, time.time(), _CODE_SECONDS, awaits_code=True)
            )
            return _second_step(page, user, enrolled, ticket)
        await credentials.begin_session(page, reply := RedirectResponse(back, 303), admit)
    except Problem as problem:
        return await form(page, back, problem)
    return reply


@router.post("/sign-in/code")
async def sign_in_with_code(page: Anyone) -> Response:
    """The second step: a code, or for a user who must have an authenticator and has none, setting one up."""
    back, ticket = credentials.own_path(page.field("next")), page.field("ticket")
    waiting = await page.read(lambda db: sessions.find(db, ticket, time.time(), awaits_code=True))
    if not waiting:
        return await form(page, back, Problem(403, "That sign-in has lapsed. Give your password again."))
    user, enrolled = waiting.user, waiting.user.name in await page.read(second_factors.codes_left)

    def admit(db: Connection) -> users.User:
        sessions.end(db, waiting)
        return credentials.still_with(user.name, user.password_hash)(db)

    try:
        _check_form(page)
        if enrolled:
            await credentials.check_code(page, user.name, "code")
            reply: Response = RedirectResponse(back, 303)
        else:
            reply = await enrollment.enroll(page, user.name, enrollment.confirmed_step(page), back)
        await credentials.begin_session(page, reply, admit)
    except Problem as problem:
        return _second_step(page, user, enrolled, ticket, problem)
    return reply


@router.post("/sign-out")
async def sign_out(page: Coordinator) -> Response:
    def end(db: Connection) -> None:
        assert page.session
        sessions.end(db, page.session)
        trail.append(db, None, time.time(), "user.signed_out", {}, page.by)

    await page.write(end)
    reply = RedirectResponse("/sign-in", 303)
    page.set_cookie(reply, "session", "", 0)
    return reply


async def form(page: PageRequest, back: str, problem: Problem | None = None, *, of_sign_on: bool = False) -> Response:
    """It never asks the identity provider, so it is there when that is down."""
    token, provider = page.cookie("sign-in") or secrets.token_urlsafe(24), page.console.identity_provider
    values = {"token": token, "back": back, "problem": problem, "of_sign_on": of_sign_on, "name": page.field("name")}
    nobody, sign_on = not await page.read(users.everyone), provider and provider.settings.label
    reply = page.render("sign_in.html", problem.status if problem else 200, nobody=nobody, sign_on=sign_on, **values)
    page.set_cookie(reply, "sign-in", token, _FORM_SECONDS)
    return reply


def _check_form(page: PageRequest) -> None:
    if not same(page.field("csrf"), page.cookie("sign-in")):
        raise Problem(403, "The browser did not return the console's cookie. It needs cookies, and HTTPS.")


def _second_step(
    page: PageRequest, user: users.User, enrolled: bool, ticket: str, problem: Problem | None = None
) -> Response:
    hidden = {"csrf": page.cookie("sign-in"), "next": page.field("next"), "ticket": ticket}
    if not enrolled:
        return enrollment.setup_page(page, user.name, problem, action="/sign-in/code", hidden=hidden, replaces=False)
    return page.render("sign_in_code.html", problem.status if problem else 200, hidden=hidden, problem=problem)
