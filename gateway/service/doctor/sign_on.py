"""Whether users can sign in through the identity provider, and without it."""

import asyncio

from gateway.config.settings import Secrets, Settings
from gateway.config.storage import StorageSettings
from gateway.errors import SetupError
from gateway.service.doctor.finding import Finding
from gateway.store import users
from gateway.store.database import connect
from gateway.web.console.oidc import IdentityProvider, SignOnError


async def check_sign_on(settings: Settings, secrets: Secrets) -> list[Finding]:
    """Only a real sign-in tests the client's secret."""
    if not settings.oidc:
        return []
    provider = IdentityProvider(settings.oidc, secrets.oidc_client_secret, settings.http.base_url)
    try:
        await provider.check()
    except SignOnError as error:
        reached = Finding("single sign-on", "failed", str(error))
    else:
        reached = Finding("single sign-on", "ok", f"the provider answers. It must allow {provider.redirect_uri}")
    return [reached, await asyncio.to_thread(_check_local_admin, settings.storage)]


def _check_local_admin(storage: StorageSettings) -> Finding:
    try:
        with connect(storage.data_dir, storage.url, writes=False) as db:
            admins = users.local_admins(db)
    except SetupError as error:
        found = f"none was found ({error})"
    else:
        if admins:
            return Finding("local admin", "ok", f"{', '.join(admins)} can sign in while the provider is down")
        found = "there is none"
    advice = "For when the identity provider is down, run `rotorcall users add NAME --role admin`."
    return Finding("local admin", "warning", f"{found}. {advice}")
