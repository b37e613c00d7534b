"""API keys: the one from the environment may do everything, and a stored key what its scopes allow."""

import contextlib
import hmac
import time
from typing import Literal

from fastapi import Depends, Request, params

from gateway.dispatch.access import Access
from gateway.dispatch.cascade import events
from gateway.dispatch.jurisdictions import CENTER
from gateway.store import keys
from gateway.store.database import Unavailable
from gateway.store.keys import Scope
from gateway.web.context import Context, Given
from gateway.web.problems import Problem
from gateway.web.rate import PER_SECOND

Reach = Literal["aircraft", "requests", "center"]
"""What a route is about. A provider's key has only the first, and a key with any limit lacks the last."""


def needs(scope: Scope, about: Reach = "requests") -> params.Depends:
    async def check(request: Request, context: Given) -> None:
        await admit(request, context, scope, about)

    dependency: params.Depends = Depends(check)
    return dependency


async def admit(request: Request, context: Context, scope: Scope, about: Reach = "requests") -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    given = given.strip() if scheme.lower() == "bearer" else ""
    if hmac.compare_digest(given.encode(), context.api_key.get_secret_value().encode()):
        return _count(context, None)
    key = await context.dispatcher.database.look_up(lambda db: keys.find(db, given)) if given else None
    if key and not key.revoked_at and scope in key.scopes and _reaches(key.access, about):
        request.state.key_name, context.access = f"key {key.name}", key.access
        return _count(context, key.name)
    if not key:
        problem, fault = Problem(401, "Send the API key as 'Authorization: Bearer KEY'."), "a missing or unknown key"
    elif key.revoked_at:
        problem, fault = Problem(401, "This key has been revoked."), f"the revoked key {key.name}"
    else:
        why = f"is limited to {key.access}" if scope in key.scopes else f"lacks the scope {scope}"
        problem, fault = Problem(403, f"This key {why}."), f"the key {key.name}, which may not request"
    if scope == "request" and context.key_alerts.spend(time.monotonic()):
        await _alert(context, request, fault, key.access.home if key else CENTER)
    raise problem


def _reaches(access: Access, about: Reach) -> bool:
    return about == "aircraft" or not (access.is_limited if about == "center" else access.provider)


async def _alert(context: Context, request: Request, fault: str, jurisdiction: str) -> None:
    """A patient may be behind it. Nothing of the body is read, since its sender is not trusted."""
    sender = request.client.host[:64] if request.client else "an unknown address"
    text = f"A request from {sender} came with {fault}, and started no calls. Check CAD for a waiting request."
    with contextlib.suppress(Unavailable):
        await context.dispatcher.submit(
            events.Alerted(at=0, kind="key_refused", text=f"{text} Have its key checked.", jurisdiction=jurisdiction)
        )


def _count(context: Context, key: str | None) -> None:
    if not context.allowances[key].spend(time.monotonic()):
        raise Problem(429, f"This key is over its limit of {PER_SECOND} calls a second. Nothing was done.")
