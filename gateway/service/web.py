"""The wiring of the HTTP API and the console to a running gateway."""

import asyncio
import contextlib
import secrets
import socket
import time
from collections.abc import AsyncIterator

import structlog
from sqlalchemy import Connection

from gateway.service.gateway import Gateway
from gateway.store import second_factors, sessions, users
from gateway.store.signing import Keyring
from gateway.web.app import create_app
from gateway.web.console.app import add_console
from gateway.web.console.changes import ChangeWatcher
from gateway.web.console.oidc import IdentityProvider
from gateway.web.console.page_request import Console
from gateway.web.context import Context
from gateway.web.server import serving

log = structlog.get_logger()


@contextlib.asynccontextmanager
async def serving_web(gateway: Gateway, listener: socket.socket) -> AsyncIterator[None]:
    settings, dispatcher, switchboard = gateway.settings, gateway.dispatcher, gateway.switchboard
    recordings = settings.storage.recordings
    context = Context(
        dispatcher,
        settings.center,
        gateway.secrets.api_key,
        recordings,
        gateway.checks,
        Keyring(settings.storage.signing),
        gateway.peers.call,
        lambda: gateway.role,
    )
    changes = ChangeWatcher(context)
    dispatcher.listeners.append(changes.committed)
    switchboard.entry_listeners.append(changes.heard)
    if warning := settings.console.retention_warning:
        log.warning("short_retention", advice=warning)

    app = create_app(context)
    feeds = {each.name: each.access for each in settings.feed}
    url = settings.http.base_url
    provider = IdentityProvider(settings.oidc, gateway.secrets.oidc_client_secret, url) if settings.oidc else None
    console = Console(context, settings.console, url, changes, gateway.maintenance, gateway.drills, feeds, provider)
    add_console(app, console)
    for router in gateway.routers:
        app.include_router(router)
    async with serving(app, listener):
        try:
            yield
        finally:
            changes.close()


async def demo_login(gateway: Gateway) -> tuple[str, str]:
    """Creates or resets the demo's admin, and returns its name and its new, random password."""
    name, password = "demo", "-".join(secrets.token_hex(2) for _ in range(4))
    password_hash = await asyncio.to_thread(users.hash_password, password)

    def store(db: Connection) -> None:
        if users.one(db, name):
            users.change(db, name, "demo", role="admin", disabled=False, password_hash=password_hash)
            second_factors.remove(db, name, "demo", time.time())
        else:
            users.add(db, name, "admin", password_hash, "demo")
        sessions.forgive(db, name)

    await gateway.dispatcher.database.run(store)
    return name, password
