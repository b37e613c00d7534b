"""A request to the console: who is asking, whether they may, and that it came from one of our own pages."""

import asyncio
import hmac
import json
import re
import secrets
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, Protocol, TypeVar
from urllib.parse import parse_qsl, urlencode

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from sqlalchemy import Connection
from starlette.datastructures import FormData

from gateway.bodies import read_body
from gateway.config.console import ConsoleSettings
from gateway.dispatch.access import Access
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.user_roles import Role
from gateway.store import sessions
from gateway.store.maintenance import Maintenance
from gateway.store.sessions import Session
from gateway.web.console.changes import ChangeWatcher
from gateway.web.console.clock import Clock
from gateway.web.console.oidc import IdentityProvider
from gateway.web.console.rendering import content_policy, render
from gateway.web.context import Context
from gateway.web.problems import Problem
from gateway.web.reading import Page

T = TypeVar("T")
_FOR_PROVIDERS = re.compile(r"/(live(/board|/alerts)?|aircraft/status|bases/hold|account(/.*)?|sign-out)?")
"""All that a provider's user can open. Any other page, a new one too, is closed to it."""
_FOR_WALLBOARDS = re.compile(r"GET /(live(/board|/alerts|/fleet)?|map(/\w+)?)?|\w+ /(account(/.*)?|sign-out)")
"""All that a wallboard can open. Its session does not end, so it can do nothing to a request."""


class Demo(Protocol):
    @property
    def scenarios(self) -> Mapping[str, str]: ...
    @property
    def start(self) -> Callable[[str], None]: ...


@dataclass(frozen=True)
class Console:
    context: Context
    settings: ConsoleSettings
    base_url: str
    changes: ChangeWatcher
    maintenance: Maintenance
    demo: Demo | None = None
    feeds: Mapping[str, Access] = field(default_factory=dict)
    """Whose requests each feed makes."""
    identity_provider: IdentityProvider | None = None
    hashing: asyncio.Lock = field(default_factory=asyncio.Lock)
    """One password at a time, so that a flood of sign-ins cannot take the processor from the calls."""


class PageRequest:
    """One request to the console."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.console: Console = request.app.state.console
        self.context: Context = replace(self.console.context)
        self.rules: Rules = self.context.dispatcher.rules
        self.clock = Clock(self.console.settings.zone)
        self.form = FormData()
        self.session: Session | None = None

    @property
    def by(self) -> str:
        assert self.session
        return self.session.user.name

    @property
    def access(self) -> Access:
        """What the signed-in user is limited to."""
        return self.context.access

    @property
    def is_plain_loopback(self) -> bool:
        """The one case in which a cookie goes without `Secure`, which some browsers refuse over plain HTTP."""
        url = self.request.url
        local = url.scheme == "http" and url.hostname in ("127.0.0.1", "::1", "localhost")
        return local and not self.console.base_url.startswith("https:")

    def cookie_name(self, name: str) -> str:
        """Cookies ignore ports, so two gateways on one machine need two names."""
        if self.is_plain_loopback:
            return f"rotorcall-{name}-{self.request.url.port}"
        return f"__Host-rotorcall-{name}"

    def cookie(self, name: str) -> str:
        return self.request.cookies.get(self.cookie_name(name), "")

    def set_cookie(self, reply: Response, name: str, value: str, seconds: float) -> None:
        secure = not self.is_plain_loopback
        reply.set_cookie(self.cookie_name(name), value, int(seconds), secure=secure, httponly=True, samesite="lax")

    def field(self, name: str) -> str:
        return str(self.form.get(name, ""))

    async def find_session(self) -> Session | None:
        token = self.cookie("session")
        return await self.read(lambda db: sessions.find(db, token, time.time())) if token else None

    def read(self, work: Callable[[Connection], T]) -> Awaitable[T]:
        return self.context.dispatcher.database.read(work)

    def write(self, work: Callable[[Connection], T]) -> Awaitable[T]:
        return self.context.dispatcher.database.run(work)

    async def hashing(self, work: Callable[[], T]) -> T:
        async with self.console.hashing:
            return await asyncio.to_thread(work)

    def html(self, template: str, **values: Any) -> str:
        """`policy` is that of the `mission` among the values, or else of the viewer's home jurisdiction."""
        mission = values.get("mission")
        shared = {
            "session": self.session,
            "clock": self.clock,
            "now": time.time(),
            "center": self.context.center.name,
            "policy": self.rules.policy_of(mission.jurisdiction if mission else self.access.home),
            "access": self.access,
            "counties": self.rules.within(self.access),
            "county": self.rules.jurisdiction,
            "listed_places": lambda: (
                self.rules.policy_of(mission.jurisdiction).places.all if mission else self.context.places
            ),
            "roster": self.rules.roster,
            "settings": self.console.settings,
            "demo": self.console.demo,
            "path": self.request.url.path,
        }
        return render(template, shared | values)

    def render(self, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        nonce = secrets.token_urlsafe(16)
        headers = {"Content-Security-Policy": content_policy(nonce, self.console.settings.tile_origin)}
        return Page(partial(self.html, template, nonce=nonce, **values), status, headers)

    def changed(self, changes: Sequence[str], dialog: str, /, **values: Any) -> Response:
        """Refuses an action that rested on an old view. The browser shows the dialog afresh, with what was typed."""
        content = {"detail": " ".join(changes), "changes": list(changes), "dialog": self.html(dialog, **values)}
        return JSONResponse(content, 409)


def done(message: str) -> Response:
    """Closes the dialog, if there is one, and shows the message. An empty one says that nothing changed."""
    return Response(status_code=204, headers={"HX-Trigger": json.dumps({"done": message})})


def go_to(url: str) -> Response:
    return Response(status_code=204, headers={"HX-Redirect": url})


def same(given: str, expected: str) -> bool:
    return bool(expected) and hmac.compare_digest(given.encode(errors="replace"), expected.encode(errors="replace"))


async def _anyone(request: Request) -> PageRequest:
    page = PageRequest(request)
    if "text/html" in request.headers.get("accept", ""):
        request.state.problem_page = partial(_problem_page, page)
    if request.method == "POST":
        text = (await read_body(request)).decode(errors="replace")
        page.form = FormData([*parse_qsl(text, keep_blank_values=True)])
    return page


def _problem_page(page: PageRequest, problem: Problem) -> Response:
    if problem.status != 401:
        return page.render("problem.html", problem.status, problem=problem)
    url = page.request.url
    back = f"{url.path}?{url.query}".rstrip("?") if page.request.method == "GET" else "/"
    return RedirectResponse("/sign-in" if back == "/" else f"/sign-in?{urlencode({'next': back})}", 303)


def _with_role(role: Role) -> Callable[[Request], Awaitable[PageRequest]]:
    async def admit(request: Request) -> PageRequest:
        page = await _anyone(request)
        session = page.session = await page.find_session()
        if not session:
            raise Problem(401, "You are signed out. Sign in on another tab, then send this again.")
        shown_on_walls = role == "coordinator" and _FOR_WALLBOARDS.fullmatch(f"{request.method} {request.url.path}")
        if not session.user.may(role) and not shown_on_walls:
            raise Problem(403, f"This needs the role {role}, and yours is {session.user.role}.")
        page.context.access = session.user.access
        if page.access.provider and not _FOR_PROVIDERS.fullmatch(request.url.path):
            raise Problem(403, f"Your account is limited to the aircraft of {page.access.provider}.")
        token = request.headers.get("x-csrf-token") or page.field("csrf")
        if request.method not in ("GET", "HEAD") and not same(token, session.csrf):
            raise Problem(403, "That did not come from a current page of the console. Nothing was done. Try again.")
        return page

    return admit


Anyone = Annotated[PageRequest, Depends(_anyone)]
Coordinator = Annotated[PageRequest, Depends(_with_role("coordinator"))]
Supervisor = Annotated[PageRequest, Depends(_with_role("supervisor"))]
Admin = Annotated[PageRequest, Depends(_with_role("admin"))]
