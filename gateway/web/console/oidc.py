"""The OpenID Connect client: the authorization code flow with PKCE, which Authlib carries out and checks."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import SecretStr

from gateway.config.oidc import OidcSettings
from gateway.trust import tls_context

CALLBACK = "/sign-in/oidc/callback"
_CONNECT_SECONDS, _TIMEOUT_SECONDS = 5, 15
_ADVICE = {
    "invalid_client": "The client id or secret is wrong, or the secret has expired.",
    "unauthorized_client": "The client id or secret is wrong, or the application may not use this flow.",
    "invalid_grant": "The sign-in took too long, or was used already. Try again.",
    "invalid_scope": "Check oidc.scopes.",
    "expired_token": "Check the gateway's clock.",
}


class SignOnError(Exception):
    """Its message is for the person signing in to pass on, and holds no secret."""


@dataclass(frozen=True)
class Attempt:
    """What ties the provider's answer to the browser that asked. Only that browser keeps it."""

    state: str
    nonce: str
    code_verifier: str


@dataclass(frozen=True)
class Person:
    subject: str
    name: str
    groups: tuple[str, ...]


class IdentityProvider:
    """Nothing about the provider is remembered, so its keys can change, and the gateway starts while it is down."""

    def __init__(self, settings: OidcSettings, secret: SecretStr | None, base_url: str) -> None:
        # These are slow to import, and most centers have no use for them.
        from authlib.integrations.starlette_client import StarletteIntegration, StarletteOAuth2App

        self.settings = settings
        self.redirect_uri = base_url + CALLBACK
        self._secret = secret.get_secret_value().strip() if secret else None
        self._framework, self._client_type = StarletteIntegration("oidc"), StarletteOAuth2App

    async def check(self) -> None:
        """Raises SignOnError unless the provider answers, and has keys."""
        async with self._client() as client:
            await client.fetch_jwk_set()

    async def begin(self) -> tuple[str, Attempt]:
        """Where to send the browser."""
        async with self._client() as client:
            prompt = {"prompt": "login"} if self.settings.ask_every_time else {}
            made = await client.create_authorization_url(self.redirect_uri, **prompt)
            return made["url"], Attempt(made["state"], made["nonce"], made["code_verifier"])

    async def finish(self, attempt: Attempt, code: str) -> Person:
        settings = self.settings
        async with self._client() as client:
            token = await client.fetch_access_token(self.redirect_uri, code=code, code_verifier=attempt.code_verifier)
            if not (claims := await client.parse_id_token(token, attempt.nonce)) or not claims["sub"]:
                raise SignOnError("The identity provider sent no ID token that names a user.")
            if settings.groups_claim in claims.get("_claim_names", ()):
                advice = "Have it send only the groups that are assigned to this application"
                raise SignOnError(f"You are in too many groups for the identity provider to list. {advice}.")
            lacking = _claim(claims, settings.groups_claim) is None or not _claim(claims, settings.name_claim)
            if lacking and client.server_metadata.get("userinfo_endpoint"):
                claims = {**await client.userinfo(token={**token, "userinfo": claims}), **claims}
            groups = _claim(claims, settings.groups_claim) or []
            name = _claim(claims, settings.name_claim) or claims.get("email") or claims["sub"]
            listed = groups if isinstance(groups, list) else [groups]
            return Person(f"{settings.issuer} {claims['sub']}", str(name), tuple(map(str, listed)))

    @contextlib.asynccontextmanager
    async def _client(self) -> AsyncIterator[Any]:
        """With the provider's metadata loaded. Whatever goes wrong inside leaves as SignOnError."""
        import httpx2
        from authlib.common.errors import AuthlibBaseError
        from joserfc.errors import JoseError

        options = {
            "scope": " ".join(dict.fromkeys(["openid", *self.settings.scopes])),
            "code_challenge_method": "S256",
            "timeout": httpx2.Timeout(_TIMEOUT_SECONDS, connect=_CONNECT_SECONDS),
            "verify": tls_context(),
            "trust_env": False,
        }
        client = self._client_type(
            self._framework,
            client_id=self.settings.client_id,
            client_secret=self._secret,
            server_metadata_url=f"{self.settings.issuer}/.well-known/openid-configuration",
            client_kwargs=options,
        )
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                methods = (await client.load_server_metadata()).get("token_endpoint_auth_methods_supported", ())
                if self._secret and "client_secret_post" in methods and "client_secret_basic" not in methods:
                    options["token_endpoint_auth_method"] = "client_secret_post"
                yield client
        except (AuthlibBaseError, JoseError) as error:
            raise refusal(str(error.error), str(error.description or "")) from None
        except httpx2.HTTPStatusError as error:
            where = error.request.url.path
            raise SignOnError(f"The identity provider answered HTTP {error.response.status_code} at {where}.") from None
        except (httpx2.HTTPError, httpx2.InvalidURL, TimeoutError) as error:
            raise SignOnError(f"The identity provider cannot be reached: {str(error) or 'no answer'}.") from None
        except (ValueError, TypeError, LookupError, AttributeError, RuntimeError):
            raise SignOnError("The identity provider's answer is not OpenID Connect. Check oidc.issuer.") from None


def refusal(error: str, description: str) -> SignOnError:
    said = " ".join(f"{error}: {description}".removesuffix(": ").split())[:300]
    return SignOnError(f"Single sign-on failed ({said}). {_ADVICE.get(error, '')}".strip())


def _claim(claims: Mapping[str, Any], name: str) -> Any:
    """A name with dots is a path, unless a claim has that very name, as those that are URLs do."""
    if name in claims:
        return claims[name]
    first, _, rest = name.partition(".")
    return _claim(claims[first], rest) if isinstance(claims.get(first), dict) else None
