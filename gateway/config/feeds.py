"""The `[[feed]]` and `[[outcome]]` tables of the configuration: CADs that speak in files and e-mail."""

import difflib
import ipaddress
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from gateway.config.fields import LISTED, Jurisdictions, LocalPath, Table, Url
from gateway.dispatch.access import Access
from gateway.dispatch.webhook_types import WEBHOOK_TYPES

_Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
_Address = Annotated[str, Field(pattern=r"^[^@\s,<>]+@[^@\s,<>]+$")]
_SenderRule = Annotated[str, Field(pattern=r"^[^@\s,<>]*@[^@\s,<>]+$")]
OUTCOME_TYPES = tuple(WEBHOOK_TYPES)
USUAL_OUTCOMES = (
    *("request.exhausted", "request.needs_coordinator", "request.cancelled"),
    *("assignment.made", "assignment.updated", "assignment.ended", "advice", "alert.raised"),
)


def _known_types(types: tuple[str, ...]) -> tuple[str, ...]:
    if not types:
        raise ValueError("is empty, so nothing would be sent. Leave it out for the usual ones")
    for name in types:
        if name not in OUTCOME_TYPES:
            close = difflib.get_close_matches(name.lower(), OUTCOME_TYPES, 1)
            advice = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(OUTCOME_TYPES)}"
            raise ValueError(f"{name!r} is not a webhook type. {advice}")
    return types


class OAuth(Table):
    """How a mail account gets its access tokens.

    A token is renewed at the first sign-in after four fifths of its life, or after the mail server refuses it. While
    the provider is down, the old one is used until it expires, and the provider is asked every 30 s. A sign-in that
    keeps failing is an outage, and raises the same alert as any other.
    """

    provider: Literal["microsoft", "google"] | None = None
    """Stands for that service's `token_url` and `scope`."""
    grant: Literal["client_credentials", "refresh_token", "service_account"]
    """Prefer `client_credentials` (Microsoft) or `service_account` (Google): neither depends on a person's sign-in
    staying valid. For `refresh_token`, sign in once as the mailbox's user with the provider's own tools, and put the
    token in `ROTORCALL_MAIL_REFRESH_TOKEN_NAME`. Ask Microsoft for `offline_access` with
    `https://outlook.office.com/IMAP.AccessAsUser.All` or `https://outlook.office.com/SMTP.Send`. Ask Google for
    `https://mail.google.com/` with offline access, and make the application internal: the tokens of one in testing last
    seven days. A token that the provider replaces is kept in `mail-token-NAME.json` in the data folder. Nodes do not
    share that file, so on one that has stood by for months the configured token may have expired."""
    tenant: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]*$")
    """Microsoft's Directory (tenant) ID."""
    client_id: str | None = Field(None, min_length=1)
    """The application's ID. Its client secret goes in `ROTORCALL_MAIL_PASSWORD_NAME`. A public client has none. A
    certificate in place of the secret is not supported."""
    key_file: LocalPath | None = None
    """A service account's JSON key. Let only the gateway's user read it."""
    token_url: Url | None = None
    """For another provider, or for Microsoft's government clouds. It must be HTTPS."""
    scope: str | None = None
    """The scope to ask for, in place of the provider's."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        signs = self.grant == "service_account"
        if not (self.provider or self.token_url):
            raise ValueError("needs provider or token_url")
        if self.provider == "google" and self.grant == "client_credentials":
            raise ValueError("Google has no client_credentials grant; use service_account or refresh_token")
        if self.provider == "microsoft" and signs:
            raise ValueError("Microsoft has no service_account grant; use client_credentials or refresh_token")
        if self.provider == "microsoft" and not (self.tenant or self.token_url):
            raise ValueError("tenant: is required. It is the Directory (tenant) ID in Microsoft Entra")
        if signs != bool(self.key_file):
            raise ValueError('key_file and grant = "service_account" go together')
        if not signs and not self.client_id:
            raise ValueError("client_id: is required")
        url = urlsplit(self.token_endpoint)
        if url.scheme != "https" and not _is_loopback(url.hostname or ""):
            raise ValueError("token_url: must begin with https://, or the secret would travel in the clear")
        return self

    @property
    def token_endpoint(self) -> str:
        if self.token_url:
            return self.token_url
        if self.provider == "google":
            return "https://oauth2.googleapis.com/token"
        return f"https://login.microsoftonline.com/{self.tenant}/oauth2/v2.0/token"

    def scope_for(self, server: "MailServer") -> str | None:
        if self.scope or not self.provider:
            return self.scope
        if self.provider == "google":
            return "https://mail.google.com/"
        if self.grant == "client_credentials":
            return "https://outlook.office365.com/.default"
        permission = "IMAP.AccessAsUser.All" if isinstance(server, Mailbox) else "SMTP.Send"
        return f"https://outlook.office.com/{permission} offline_access"


class MailSecret(Table):
    """What one feed or outcome signs in with. Under OAuth, the password is the application's client secret."""

    password: SecretStr = SecretStr("")
    refresh_token: SecretStr = SecretStr("")
    token_file: Path | None = None
    """Where a refresh token that takes the place of this one is kept."""

    model_config = Table.model_config | {"str_strip_whitespace": False}


class MailServer(Table):
    host: str = Field(min_length=1)
    """The mail server."""
    port: int = Field(ge=1, le=65535)
    """Its port."""
    security: Literal["tls", "starttls", "none"] = "tls"
    """With a user, `none` is allowed only on loopback."""
    user: str | None = None
    """The login, if the server needs one. Its password is in `ROTORCALL_MAIL_PASSWORD_NAME`."""
    oauth: OAuth | None = None
    """For Microsoft 365 and Google, which no longer take an account's password."""

    @model_validator(mode="after")
    def _password_stays_private(self) -> Self:
        if self.security == "none" and self.user and not _is_loopback(self.host):
            raise ValueError('security = "none" would send the password in the clear; use tls or starttls')
        if self.oauth and not self.user:
            raise ValueError("user: is required with oauth. It is the mailbox's address")
        return self


class Mailbox(MailServer):
    port: int = Field(993, ge=1, le=65535)
    """Its IMAP port."""
    user: str
    """The login. Its password is in `ROTORCALL_MAIL_PASSWORD_NAME`."""
    folder: str = Field("INBOX", pattern=r"^[ !#-\[\]-~]+$")
    """The IMAP folder to read."""
    senders: Annotated[tuple[_SenderRule, ...], LISTED] = Field(min_length=1)
    """The addresses, or `@domain`, whose mail is acted on. Other mail is only listed, but alerts if it reads like a
    request. The From address can be forged: have the server reject mail that fails DMARC, and keep the mailbox's
    address private."""
    poll_seconds: float = Field(3, gt=0)
    """How often to look for unread mail."""


class Relay(MailServer):
    port: int = Field(465, ge=1, le=65535)
    """Its SMTP port."""
    sender: _Address
    """The From address."""
    to: Annotated[tuple[_Address, ...], LISTED] = Field(min_length=1)
    """The recipients."""


class Feed(Table):
    name: _Name
    """Up to 40 lower-case letters, digits, `-` and `_`."""
    mapping: str
    """A shipped [mapping](mappings.md)'s name, or a mapping file. One saved in the console takes its place."""
    folder: LocalPath | None = None
    """A folder to watch, which is this feed's alone. A file is moved to `done/` once it is acted on: clear that out
    yourself. XML and JSON are taken as soon as they parse, and count as unreadable after lying broken for 20 seconds.
    Hidden and `.tmp` files are left alone."""
    settle_seconds: float = Field(2, ge=0, le=60)
    """A page in the folder is taken once it has not changed for this long."""
    mailbox: Mailbox | None = None
    """An IMAP mailbox. Unread mail is fetched and then marked read, so nobody else may read it. For XML or JSON, an
    attachment is used if there is one."""
    max_age_minutes: float = Field(15, gt=0)
    """If the first file or mail about an incident is older than this, a person is alerted and nobody is called."""
    jurisdictions: Jurisdictions = ()
    """Whose requests it makes and can change. With several or none, each request's position chooses among them."""

    @property
    def access(self) -> Access:
        return Access.of(self.jurisdictions)


class Outcome(Table):
    name: _Name
    """Up to 40 lower-case letters, digits, `-` and `_`."""
    template: str = "outcome.txt"
    """A Jinja file that is given the webhook's body, and is read at the start. Its first line is a mail's subject, and
    its extension is a file's. In `.xml` and `.html` every value is escaped; for JSON use the filter `tojson`, and for
    CSV `csv`. The default holds no clinical details, and begins a replay with `OLD MESSAGE`: in your own, use
    `replayed` and `sequence`. A message on which the template fails is parked after three tries."""
    types: Annotated[tuple[str, ...], LISTED, AfterValidator(_known_types)] = USUAL_OUTCOMES
    """The [webhook types](webhooks.md#types) to send. An unknown type or an empty list is refused."""
    folder: LocalPath | None = None
    """Where to write files. Each appears whole, under a name that sorts in order, which a replay keeps. A folder that
    cannot be written is an outage. Give this or `mail`."""
    mail: Relay | None = None
    """An SMTP server. A mail that is sent twice has the same Message-ID. One is parked after three tries if the server
    refuses its sender, all its recipients or its content with a 5xx. A 4xx counts as a webhook's 5xx does. A server
    that cannot be reached and a refused login are outages."""
    jurisdictions: Jurisdictions = ()
    """Whose outcomes it gets. Required once there is a `[[jurisdiction]]`; `center` is the center's own."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.folder is None) == (self.mail is None):
            raise ValueError("needs either folder or mail")
        return self


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
