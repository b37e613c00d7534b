"""The API's door: the key from the environment may do everything, and a stored key what its scopes allow."""

import hmac
import time

from fastapi import Depends, Request, params

from gateway.store import keys
from gateway.store.keys import Scope
from gateway.web.context import Context, Given
from gateway.web.problems import Problem
from gateway.web.rate import PER_SECOND


def needs(scope: Scope) -> params.Depends:
    async def check(request: Request, context: Given) -> None:
        await admit(request, context, scope)

    dependency: params.Depends = Depends(check)
    return dependency


async def admit(request: Request, context: Context, scope: Scope) -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    given = given.strip() if scheme.lower() == "bearer" else ""
    if hmac.compare_digest(given.encode(), context.api_key.get_secret_value().encode()):
        return _count(context, None)
    key = await context.dispatcher.database.run(lambda db: keys.find(db, given)) if given else None
    if not key:
        raise Problem(401, "Send the API key as 'Authorization: Bearer KEY'.")
    if scope not in key.scopes:
        raise Problem(403, f"This key lacks the scope {scope}.")
    request.state.key_name = f"key {key.name}"
    return _count(context, key.name)


def _count(context: Context, key: str | None) -> None:
    if not context.allowances[key].spend(time.monotonic()):
        raise Problem(429, f"This key is over its limit of {PER_SECOND} calls a second. Nothing was done.")
