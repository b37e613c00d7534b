"""A user's own account: the password and the second factor."""

import time

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from gateway.store import second_factors, users
from gateway.web.console import credentials, enrollment
from gateway.web.console.page_request import Coordinator, PageRequest, go_to
from gateway.web.problems import Problem

router = APIRouter(prefix="/account")


@router.get("")
async def account(page: Coordinator, changed: bool = False) -> Response:
    return await _account(page, changed=changed)


@router.post("/password")
async def change_password(page: Coordinator) -> Response:
    _local_user(page)
    if page.field("password") != page.field("again"):
        raise Problem.in_field("again", "is not the same as the new password")
    await credentials.check_password(page, page.by, page.field("current"), "current: is wrong")
    if users.same_password(page.field("password"), page.field("current")):
        raise Problem.in_field("password", "is the one that you have now; choose another")
    password_hash = await page.hashing(lambda: users.hash_password(page.field("password")))
    await page.write(lambda db: users.change(db, page.by, page.by, password_hash=password_hash))
    reply = go_to("/account?changed=1")
    await credentials.begin_session(page, reply, credentials.still_with(page.by, password_hash))
    return reply


@router.get("/second-factor")
async def setup_page(page: Coordinator) -> Response:
    return await _setup(page)


@router.post("/second-factor")
async def set_up(page: Coordinator) -> Response:
    try:
        step = enrollment.confirmed_step(page)
        await _prove(page)
    except Problem as problem:
        return await _setup(page, problem)
    return await enrollment.enroll(page, page.by, step, "/account")


@router.post("/second-factor/recovery-codes")
async def renew_recovery_codes(page: Coordinator) -> Response:
    try:
        await _prove_both(page)
    except Problem as problem:
        return await _account(page, problem)
    codes = await page.write(lambda db: second_factors.renew_codes(db, page.by, time.time()))
    return page.render("recovery_codes.html", codes=codes, back="/account")


@router.post("/second-factor/remove")
async def turn_off(page: Coordinator) -> Response:
    try:
        if page.console.settings.demands_second_factor(_local_user(page).role):
            raise Problem(409, "This center demands a second factor. You can move it to another phone.")
        await _prove_both(page)
    except Problem as problem:
        return await _account(page, problem)
    await page.write(lambda db: second_factors.remove(db, page.by, page.by, time.time()))
    return RedirectResponse("/account", 303)


async def _account(page: PageRequest, problem: Problem | None = None, *, changed: bool = False) -> Response:
    values = {"changed": changed, "problem": problem, "codes_left": await _codes_left(page)}
    return page.render("account.html", problem.status if problem else 200, shortest=users.SHORTEST_PASSWORD, **values)


async def _setup(page: PageRequest, problem: Problem | None = None) -> Response:
    assert page.session
    hidden, replaces = {"csrf": page.session.csrf}, await _codes_left(page) is not None
    name = _local_user(page).name
    return enrollment.setup_page(page, name, problem, action="/account/second-factor", hidden=hidden, replaces=replaces)


async def _prove(page: PageRequest) -> None:
    """A desk that was left signed in must not be enough to change how its user signs in."""
    await credentials.check_password(page, _local_user(page).name, page.field("current"), "That password is wrong.")
    if await _codes_left(page) is not None:
        await credentials.check_code(page, page.by, "current_code")


async def _prove_both(page: PageRequest) -> None:
    if await _codes_left(page) is None:
        raise Problem(409, "You have no second factor.")
    await _prove(page)


async def _codes_left(page: PageRequest) -> int | None:
    return (await page.read(second_factors.codes_left)).get(page.by)


def _local_user(page: PageRequest) -> users.User:
    assert page.session
    if page.session.user.subject:
        raise Problem(409, "Your password and second factor are the identity provider's. Change them there.")
    return page.session.user
