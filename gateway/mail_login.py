"""Signing in to a mail server, with a password or with an OAuth 2 access token that is renewed as it runs out."""

import contextlib
import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import structlog

from gateway.config.feeds import MailSecret, MailServer, OAuth
from gateway.errors import InputError
from gateway.files import LARGEST_TEXT, parse_json, read_bytes
from gateway.trust import tls_context

_TIMEOUT_SECONDS = 15
_RETRY_SECONDS = 30
"""Between requests for a token that did not help. A mailbox is tried every few seconds, and providers throttle."""
_RENEWED_AT = 0.8
_USUAL_LIFE_SECONDS = 3600
_ADVICE = {
    "invalid_client": "the client id or secret is wrong, or the secret has expired",
    "unauthorized_client": "the application is not known there, or an administrator has not allowed it this access",
    "invalid_grant": "the refresh token or key has expired or was revoked, or the user or the clock is wrong",
    "invalid_scope": "the scope is wrong",
}
log = structlog.get_logger()


class LoginError(OSError):
    """Its message is for an administrator, and holds no secret."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.strerror = cause


class MailLogin:
    """One feed's or outcome's sign-in. Its methods block, and raise LoginError."""

    def __init__(self, server: MailServer, secret: MailSecret, clock: Callable[[], float] = time.time) -> None:
        self._server = server
        self._secret = secret
        self._clock = clock
        self._refresh_tokens = _RefreshTokens(secret)
        self._token = ""
        self._renew_at = self._expires_at = self._ask_at = 0.0
        self._failure = ""

    def password(self) -> str:
        """smtplib and imaplib send only ASCII, and their own error quotes a part of the password."""
        password = self._secret.password.get_secret_value()
        if not f"{self._server.user}{password}".isascii():
            raise LoginError("the mail user and password must be ASCII")
        return password

    def xoauth2(self) -> Callable[..., str]:
        """What answers the server's SASL challenges: the token once, and then nothing, which fetches its refusal."""
        self.password()
        answers = iter([f"user={self._server.user}\1auth=Bearer {self._access_token()}\1\1"])
        return lambda challenge=None: next(answers, "")

    def refused(self, reply: str) -> LoginError:
        """The error for a token that the mail server would not take. A new one is fetched for the next try."""
        self._renew_at = 0
        return LoginError(
            f"the mail server refused the OAuth token for {self._server.user} ({self._plain(reply)}): "
            "the application needs access to that mailbox, and the protocol must be enabled for it"
        )

    def _access_token(self) -> str:
        now = self._clock()
        if self._server.oauth and now >= self._renew_at and not now < self._ask_at <= now + _RETRY_SECONDS:
            self._ask_at = now + _RETRY_SECONDS
            try:
                self._token, life = self._fetch(self._server.oauth)
                self._renew_at, self._expires_at = now + life * _RENEWED_AT, now + life
                self._ask_at = min(self._ask_at, self._renew_at)
            except LoginError as error:  # the old token serves for as long as it lasts
                self._failure = str(error)
                log.warning("mail_token_not_renewed", host=self._server.host, cause=self._failure)
        if now >= self._expires_at:
            raise LoginError(self._failure)
        return self._token

    def _fetch(self, oauth: OAuth) -> tuple[str, float]:
        import httpx2  # these are slow to import, and most centers have no use for them
        from authlib.common.errors import AuthlibBaseError

        try:
            reply = self._grant(oauth)
            token, life = reply["access_token"], float(reply.get("expires_in") or _USUAL_LIFE_SECONDS)
            if not (token and token.isascii() and token.isprintable() and life > 0):
                raise ValueError
        except AuthlibBaseError as error:
            said = self._plain(f"{error.error}: {error.description or ''}".removesuffix(": "))
            advice = _ADVICE.get(str(error.error), "check the oauth settings")
            raise LoginError(f"the identity provider refused ({said}): {advice}") from None
        except httpx2.HTTPStatusError as error:
            raise LoginError(f"the identity provider answered HTTP {error.response.status_code}") from None
        except (httpx2.HTTPError, httpx2.InvalidURL) as error:
            cause = self._plain(str(error)) or type(error).__name__
            raise LoginError(f"the identity provider cannot be reached: {cause}") from None
        except InputError as error:
            raise LoginError(str(error)) from None
        except (ValueError, TypeError, LookupError, AttributeError):
            raise LoginError("the identity provider's answer holds no access token: check token_url") from None
        return token, life

    def _grant(self, oauth: OAuth) -> Mapping[str, Any]:
        from authlib.integrations.base_client import OAuthError
        from authlib.integrations.httpx_client import AssertionClient, OAuth2Client

        url, scope = oauth.token_endpoint, oauth.scope_for(self._server)
        http: dict[str, Any] = {"timeout": _TIMEOUT_SECONDS, "verify": tls_context(), "trust_env": False}
        if oauth.key_file:
            account, signing = _service_account(oauth.key_file)
            with AssertionClient(
                url, account, self._server.user, url, claims={"scope": scope}, **signing, **http
            ) as signer:
                return signer.refresh_token()
        secret = self.password() or None
        method = "client_secret_post" if secret else "none"
        with OAuth2Client(oauth.client_id, secret, method, scope=scope, **http) as client:
            if oauth.grant == "client_credentials":
                return client.fetch_token(url, grant_type="client_credentials")
            *newer, configured = self._refresh_tokens.newest_first()
            for refresh_token in newer:
                with contextlib.suppress(OAuthError):
                    return self._refresh_tokens.keep(client.refresh_token(url, refresh_token))
            return self._refresh_tokens.keep(client.refresh_token(url, configured))

    def _plain(self, text: str) -> str:
        """Another system's words, on one line and without any secret that it echoed."""
        secrets = (self._secret.password.get_secret_value(), self._token, *self._refresh_tokens.newest_first())
        for secret in filter(None, secrets):
            text = text.replace(secret, "...")
        return "".join(filter(str.isprintable, next(iter(text.splitlines()), "")))[:300]


def _service_account(path: Path) -> tuple[str, dict[str, Any]]:
    """Its address, and how to sign as it, from the JSON key that Google's console gives."""
    from joserfc.errors import JoseError
    from joserfc.jwk import RSAKey

    given = parse_json(read_bytes(path, LARGEST_TEXT), path)
    try:
        key = RSAKey.import_key(given["private_key"])
        if not key.is_private:
            raise ValueError
        return given["client_email"], {"key": key, "alg": "RS256", "header": {"kid": given["private_key_id"]}}
    except (JoseError, ValueError, TypeError, LookupError, AttributeError):
        raise InputError(f"{path}: is not a service account's JSON key") from None


class _RefreshTokens:
    """Microsoft issues a new refresh token with each access token, and lets the old one expire: the newest is kept."""

    def __init__(self, secret: MailSecret) -> None:
        self._configured = secret.refresh_token.get_secret_value()
        self._origin = hashlib.sha256(self._configured.encode()).hexdigest()
        self._file = secret.token_file
        self._newest = ""

    def newest_first(self) -> list[str]:
        stored = ""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            # Under the hash of the configured token, so that configuring another puts this one aside.
            stored = str(json.loads(self._file.read_bytes())[self._origin]) if self._file else ""
        newer = dict.fromkeys(each for each in (stored, self._newest) if each not in ("", self._configured))
        return [*newer, self._configured]

    def keep(self, reply: Mapping[str, Any]) -> Mapping[str, Any]:
        self._newest = str(reply.get("refresh_token") or self._newest)
        if self._file and self._newest not in ("", self._configured):
            try:
                self._store(self._file)
            except OSError as error:
                log.warning("mail_token_not_stored", file=str(self._file), cause=error.strerror)
        return reply

    def _store(self, path: Path) -> None:
        with tempfile.NamedTemporaryFile("w", dir=path.parent, prefix=".mail-token", delete=False) as file:
            try:
                json.dump({self._origin: self._newest}, file)
                file.flush()
                os.fsync(file.fileno())
                if os.geteuid() == 0:  # doctor, run by root, must leave it readable to the gateway's own user
                    os.fchown(file.fileno(), path.parent.stat().st_uid, -1)
                Path(file.name).replace(path)
            finally:
                Path(file.name).unlink(missing_ok=True)
