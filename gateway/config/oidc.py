"""The `[oidc]` table of the configuration, and what a user's groups come to."""

from collections.abc import Collection
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from gateway.config.fields import LISTED, Table, Url
from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.user_roles import ROLES, Role


class OidcGroup(Table):
    name: str = Field(min_length=1)
    """Exactly as the provider sends it. Microsoft Entra sends a group's object id."""
    role: Role
    """A member of several groups gets the highest role."""
    jurisdictions: Annotated[tuple[str, ...], LISTED] = ()
    """What the role is limited to. The groups that give the highest role add theirs together. Unset, it covers all."""
    provider: str | None = None
    """For an air provider's own dispatchers, who see only its aircraft. A group with no `provider` wins over it."""

    @model_validator(mode="after")
    def _limits_fit(self) -> Self:
        if self.access.is_limited and self.role == "admin":
            raise ValueError("role: an admin cannot be limited to jurisdictions or a provider")
        if self.access.provider and self.role != "coordinator":
            raise ValueError("role: must be coordinator, with provider")
        if not self.access.is_limited and self.model_fields_set & {"jurisdictions", "provider"}:
            raise ValueError("has an empty limit. Leave it out to cover everything")
        return self

    @property
    def access(self) -> Access:
        return Access.of(self.jurisdictions, self.provider)


class OidcSettings(Table):
    issuer: Url
    """The provider's issuer, such as `https://login.microsoftonline.com/TENANT/v2.0`. The rest is discovered from it.
    Register `PUBLIC_URL/sign-in/oidc/callback` there as the redirect URI."""
    client_id: str = Field(min_length=1)
    """The application's id at the provider. Its secret is `ROTORCALL_OIDC_CLIENT_SECRET`."""
    label: str = Field("your work account", min_length=1, max_length=60)
    """The button reads "Sign in with" and this."""
    scopes: Annotated[tuple[str, ...], LISTED] = ("profile", "email")
    """What to ask for beside `openid`. Okta needs `groups` too."""
    name_claim: str = "preferred_username"
    """Names the user in the trail, from the first sign-in on. Without it, the e-mail address does."""
    groups_claim: str = "groups"
    """Where the ID token, or else the user info, lists groups or roles. It can be a path: `realm_access.roles`."""
    ask_every_time: bool = True
    """Has the provider ask who is there, even if it remembers someone. Turn it off only if no desk is shared."""
    group: tuple[OidcGroup, ...] = Field(min_length=1)
    """Who may sign in, and as what. It is applied at each sign-in."""

    @field_validator("issuer")
    @classmethod
    def _is_private(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme != "https" and parts.hostname not in ("127.0.0.1", "::1", "localhost"):
            raise ValueError("must begin with https://")
        if parts.query or parts.fragment:
            raise ValueError("must have no ? or #")
        return url.removesuffix("/.well-known/openid-configuration").rstrip("/")

    def grant(self, groups: Collection[str]) -> tuple[Role, Access] | None:
        """A lower role's jurisdictions are left out, or a supervisor of one county would become that of another."""
        matching = [each for each in self.group if each.name in groups]
        if not (staff := [each for each in matching if not each.provider]):
            providers = {each.access for each in matching}
            return ("coordinator", providers.pop()) if len(providers) == 1 else None
        role = max((each.role for each in staff), key=ROLES.index)
        limits = [each.access.jurisdictions for each in staff if each.role == role]
        return role, Access.of(name for each in limits for name in each) if all(limits) else EVERYTHING
