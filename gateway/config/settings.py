"""The configuration file, and the secrets that are kept out of it."""

import base64
import binascii
import io
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from dotenv.parser import parse_stream
from pydantic import AfterValidator, BaseModel, Field, SecretStr, ValidationError, model_validator

from gateway.config.channels import RadioChannel, SmsSettings
from gateway.config.console import ConsoleSettings
from gateway.config.feeds import Feed, MailSecret, MailServer, Outcome
from gateway.config.fields import (
    LISTED,
    Destination,
    EndpointName,
    Jurisdictions,
    LocalPath,
    PhoneNumber,
    Table,
    Url,
    web_address,
)
from gateway.config.jurisdictions import JurisdictionSettings
from gateway.config.line_tests import LineTestSettings
from gateway.config.oidc import OidcSettings
from gateway.config.partners import Partner
from gateway.config.reports import MonthlyReport
from gateway.config.sky import TrackingSettings, WeatherSettings
from gateway.config.status_feed import StatusFeed
from gateway.config.storage import StorageSettings, postgres_url
from gateway.dispatch.cascade.rules import Timing
from gateway.dispatch.jurisdictions import CENTER
from gateway.errors import InputError, field_problems, invalid
from gateway.files import read_text, read_toml
from gateway.speech.settings import SpeechSettings

SECRETS_FILE = "rotorcall.env"
_MAIL_PASSWORD = "ROTORCALL_MAIL_PASSWORD_"
_PARTNER_SECRET = "ROTORCALL_PARTNER_SECRET_"
_WEBHOOK_SECRET = "ROTORCALL_WEBHOOK_SECRET_"
_MAIL_REFRESH_TOKEN = "ROTORCALL_MAIL_REFRESH_TOKEN_"


class CenterSettings(Table):
    name: str = Field(min_length=1, max_length=100)
    """The center's name, as providers hear it."""
    callback_number: PhoneNumber
    """The caller ID, and the number that providers are told to call. It should reach the gateway."""
    desk: Destination
    """Where alerts and transfers ring: `PJSIP/NAME` or a phone number. Give it no voicemail. Prefer a SIP phone: a
    phone number is dialed through the trunk, so it cannot be rung when the trunk is down, and is not watched."""
    policy: str
    """A [shipped policy](counties.md)'s name, or a [policy file](policy.md)."""
    roster: LocalPath
    """The [roster](roster.md) file."""
    places: LocalPath | None = None
    """The file of [landing zones and hospitals](roster.md#places). It is reloaded with the roster."""
    prompts: LocalPath | None = None
    """A folder with the center's own [wording](prompts.md) and pronunciations."""
    grammars: LocalPath | None = None
    """A folder with the center's own [phrases](grammars.md). Every `.toml` file in it is read."""
    weight_unit: Literal["lb", "kg"] | None = None
    """The unit of a weight that comes without one. Unset, such a weight is refused."""
    service_area_nm: float = Field(300, gt=0)
    """A position further than this from every base is refused, since it usually has a lost sign or swapped halves. A
    roster with no bases has no such check."""
    activation: Literal["advise", "call"] = "advise"
    """With `call`, an incident posted to `/v1/incidents` starts calls if the policy wants an aircraft. With `advise`,
    CAD is only told the decision."""


class HttpSettings(Table):
    host: str = "127.0.0.1"
    """The address to listen on. It is plain HTTP: put a TLS proxy in front before opening it to a network."""
    port: int = Field(8600, ge=1, le=65535)
    """The port to listen on."""
    public_url: Url | None = None
    """The start of every `recording_url` and link. By default, made from the host and port. Required with `[sms]`,
    where it must be exactly the address that Twilio uses, because signatures are checked against it."""

    @property
    def base_url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return (self.public_url or f"http://{host}:{self.port}").rstrip("/")


class AsteriskSettings(Table):
    url: Url = "http://127.0.0.1:8088"
    """Asterisk's HTTP address, without `/ari`. For another machine, put TLS in front and use `https://`."""
    user: str = "rotorcall"
    """The user in its `ari.conf`."""
    app: EndpointName = "rotorcall"
    """The ARI application's name. It must match each `Stasis(...)` in `extensions.conf`."""
    trunk: EndpointName = "trunk"
    """The PJSIP endpoint through which numbers are dialed, in E.164."""
    backup_urls: Annotated[tuple[Url, ...], LISTED] = ()
    """Further Asterisks, for when one is down. Each has the same ARI login and endpoints."""
    backup_trunks: Annotated[tuple[EndpointName, ...], LISTED] = ()
    """Further trunks, for when one is down."""
    calls_per_second: float = Field(1, ge=0.1, strict=True)
    """New calls on each trunk. The default is that of a Twilio trunk: ask your carrier."""
    fallback_seconds: int = Field(6, ge=4, le=30, strict=True)
    """The longest that a provider hears silence from a gateway that has frozen or been cut off, before Asterisk rings
    the desk. A stall 2 seconds shorter than this can cost every call in progress, so raise it on a machine that is
    paused for snapshots. If the gateway dies, the provider hears ringing at once."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for name, values in (("urls", [each.rstrip("/") for each in self.urls]), ("trunks", self.trunks)):
            if len(set(values)) < len(values):
                raise ValueError(f"backup_{name}: names the same one twice, or the first one again")
        return self

    @property
    def urls(self) -> tuple[str, ...]:
        return (self.url, *self.backup_urls)

    @property
    def trunks(self) -> tuple[str, ...]:
        return (self.trunk, *self.backup_trunks)

    def endpoint(self, number: str) -> str:
        """The dial string for a configured number. Both parts are validated, so neither can add to it."""
        return number if number.startswith("PJSIP/") else f"PJSIP/{number}@{self.trunk}"


class OperationsSettings(Table):
    drain_seconds: float = Field(180, ge=0)
    """How long a stop waits for calls to end. Docker or systemd must wait longer: as shipped, they wait 210 seconds."""
    heartbeat_url: Url | None = None
    """An outside monitor's address, fetched with `GET` while `/readyz` would answer 200. No redirect is followed and no
    proxy is used. A standby beats too, so give each node its own, or one will hide the other's death."""
    heartbeat_seconds: float = Field(60, ge=1)
    """The time between beats. One that is withheld or fails is tried again within 10 seconds. Have the monitor raise
    its alarm after two missed beats."""


class CadSettings(Table):
    webhook_url: Url | None = None
    """Where [webhooks](webhooks.md) go. They hold patient details, so use HTTPS. Without it, CAD has to poll."""
    jurisdictions: Jurisdictions = ()
    """Whose webhooks go there. Required once there is a `[[jurisdiction]]`; `center` is the center's own."""


class Settings(Table):
    center: CenterSettings
    """Who the center is, and its files."""
    storage: StorageSettings = StorageSettings()
    """Where the database and the recordings are."""
    http: HttpSettings = HttpSettings()
    """Where the API and the console are served."""
    asterisk: AsteriskSettings = AsteriskSettings()
    """How the gateway reaches Asterisk and the trunk."""
    cad: CadSettings = CadSettings()
    """Where outcomes are posted."""
    speech: SpeechSettings = SpeechSettings()
    """Hearing and speaking. Both run on the gateway's own processor, and no audio leaves the machine."""
    timing: Timing = Timing()
    """Time limits. Those that a county sets, such as the weather check, are in its [policy](policy.md)."""
    console: ConsoleSettings = ConsoleSettings()
    """The console's clock, sign-ins and map, and retention."""
    oidc: OidcSettings | None = None
    """Single sign-on through an OpenID Connect provider. Local users go on working beside it, so keep a local admin
    for when it is down."""
    operations: OperationsSettings = OperationsSettings()
    """Stopping, and the heartbeat."""
    line_test: LineTestSettings = LineTestSettings()
    """Test calls to providers: their schedule, and what `rotorcall line-test` takes for a poor line. Scheduled tests
    wait while anyone is being asked, skip desks with a crew assigned, and are dropped when a real call is placed."""
    sms: SmsSettings | None = None
    """Texts beside the calls. Have the Twilio number post incoming messages to
    `PUBLIC_URL/sms/inbound#rc=5&rp=ct,rt,5xx&rt=4000`. The part after `#` has Twilio retry. `doctor` checks it."""
    weather: WeatherSettings | None = None
    """The two nearest weather reports to each scene and base. They never skip an aircraft, and no call waits for them.
    The service is sent a box in whole degrees, never a scene. A report that cannot be decoded whole is given only as
    its raw text. Providers are never told a flight category, or given advice."""
    tracking: TrackingSettings | None = None
    """Aircraft positions from ADS-B receivers. A position up to 60 seconds old takes the place of the base in the order
    of calling, and never changes whether an aircraft is available. Positions are not stored. They suggest lift-off, at
    20 knots, and arrival, at 40 knots or less within 1 nm, and a person records either: receivers often lose a
    helicopter as it descends."""
    radio: tuple[RadioChannel, ...] = ()
    """A channel on which assignments, new ETAs and frequencies, aborts and cancellations are announced, through a SIP
    radio-over-IP gateway. It announces the request as it stands when the channel is clear, so what has been outdated is
    dropped, as is an abort or cancellation over ten minutes old. Each announcement is recorded."""
    feed: tuple[Feed, ...] = ()
    """A CAD that exports files or sends pages. Every feed also takes `POST /v1/feeds/NAME`."""
    outcome: tuple[Outcome, ...] = ()
    """Outcomes as files or e-mail. They go through the same outbox as webhooks: stored with their cause, in order for
    each request, retried until taken, and independent of the other destinations."""
    monthly_report: tuple[MonthlyReport, ...] = ()
    """Last month's reports by mail: the headlines, the flights accepted after a weather turndown, and every table as
    CSV. They hold incident numbers, and neither the nature of a request nor anything of its patient. A new one sends
    the latest month at once. One that fails is tried every 15 minutes, and the Reports page says why."""
    status_feed: StatusFeed | None = None
    """A status board, polled or pushed to `POST /v1/status-feed`, as JSON, XML or CSV. A board repeats what somebody
    once entered, so only a change in it outweighs a turndown or a person's report."""
    partner: tuple[Partner, ...] = ()
    """A neighbouring center with which weather turndowns are exchanged. They are never sent on, so centers that should
    hear each other must be partners directly. A partner's turndown is disclosed like that of an incident nearby, by our
    policy. The newest 200 are kept, and a repeat counts once. Messages are signed as webhooks are."""
    jurisdiction: tuple[JurisdictionSettings, ...] = ()
    """The counties that share the gateway. A one-county site has none."""

    @property
    def jurisdiction_names(self) -> tuple[str, ...]:
        return (*(each.name for each in self.jurisdiction), CENTER)

    @model_validator(mode="after")
    def _jurisdictions_resolve(self) -> Self:
        """Whatever sends requests out says whose, so that adding a county never sends them to another's CAD."""
        known = self.jurisdiction_names
        if len({name.replace("-", "_") for name in known}) < len(known):
            raise ValueError("jurisdiction: two have the same name")
        lists = {
            f"{table}.{index}": each.jurisdictions
            for table in ("radio", "outcome", "feed", "monthly_report")
            for index, each in enumerate(getattr(self, table))
        }
        for where, names in (lists | ({"cad": self.cad.jurisdictions} if self.cad.webhook_url else {})).items():
            if unknown := [name for name in names if name not in known]:
                raise ValueError(f"{where}.jurisdictions: {unknown[0]} is not one of {', '.join(known)}")
            if self.jurisdiction and not names and not where.startswith("feed"):
                raise ValueError(f"{where}.jurisdictions: must say whose requests it gets, of {', '.join(known)}")
        return self

    @model_validator(mode="after")
    def _sign_on_fits(self) -> Self:
        if self.oidc and not self.http.public_url and self.http.host in ("0.0.0.0", "::"):
            raise ValueError("http.public_url: is required with [oidc], as the address that users come back to")
        known = self.jurisdiction_names
        for index, group in enumerate(self.oidc.group if self.oidc else ()):
            if unknown := [name for name in group.access.jurisdictions if name not in known]:
                raise ValueError(f"oidc.group.{index}.jurisdictions: {unknown[0]} is not one of {', '.join(known)}")
        return self

    @model_validator(mode="after")
    def _channels_fit(self) -> Self:
        if self.sms and not self.http.public_url:
            raise ValueError("http.public_url: is required with [sms], for links and to check Twilio's signatures")
        for field in ("name", "endpoint"):
            if len({getattr(channel, field) for channel in self.radio}) < len(self.radio):
                raise ValueError(f"radio: two channels have the same {field}")
        for table in ("feed", "outcome", "partner", "monthly_report"):
            if len({each.name for each in getattr(self, table)}) < len(getattr(self, table)):
                raise ValueError(f"{table}: two have the same name")
        watched = [each.folder for each in self.feed if each.folder]
        if len(set(watched)) < len(watched) or any(each.folder in watched for each in self.outcome):
            raise ValueError("feed: a watched folder must be that feed's alone")
        return self


def _webhook_secret(secret: SecretStr) -> SecretStr:
    try:
        key = base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if len(key) < 24:
        raise ValueError("must be whsec_ followed by at least 24 bytes in base64")
    return secret


def _secret_url(secret: SecretStr) -> SecretStr:
    return SecretStr(web_address(secret.get_secret_value().strip()))


def _header_value(secret: SecretStr) -> SecretStr:
    if not ((value := secret.get_secret_value().strip()).isascii() and value.isprintable()):
        raise ValueError("must be one line of plain characters, such as Bearer and a token")
    return SecretStr(value)


class Secrets(Table):
    api_key: SecretStr = Field(min_length=16)
    """An API key with every scope, of at least 16 characters. It is revoked by changing it, which also ends every
    provider's status link. Give CAD a scoped key instead."""
    ari_password: SecretStr = Field(min_length=1)
    """As in Asterisk's `ari.conf`."""
    webhook_secret: Annotated[SecretStr, AfterValidator(_webhook_secret)] | None = None
    """Signs webhooks: `whsec_` and at least 24 bytes in base64. Needed with `cad.webhook_url`."""
    twilio_auth_token: SecretStr | None = None
    """Needed with `[sms]`."""
    oidc_client_secret: SecretStr | None = None
    """The client secret for `[oidc]`. A public client has none."""
    status_feed_authorization: Annotated[SecretStr, AfterValidator(_header_value)] | None = None
    """Sent as the `Authorization` header when the status feed is polled."""
    heartbeat_url: Annotated[SecretStr, AfterValidator(_secret_url)] | None = None
    """Wins over `operations.heartbeat_url`. Whoever has the address can fake the beat, so it is never logged."""
    mail_passwords: dict[str, MailSecret] = Field(default_factory=dict)
    """`ROTORCALL_MAIL_PASSWORD_NAME`: The password of the feed, outcome or monthly report with that name, in capitals
    and with `_` for `-`. ASCII only, as is the user. With OAuth, the client secret."""
    partner_secrets: dict[str, SecretStr] = Field(default_factory=dict)
    """`ROTORCALL_PARTNER_SECRET_NAME`: Shared with the partner center of that name. Make it with `echo whsec_$(openssl
    rand -base64 24)`. The two centers' clocks must agree within five minutes."""
    jurisdiction_secrets: dict[str, SecretStr] = Field(default_factory=dict)
    """`ROTORCALL_WEBHOOK_SECRET_NAME`: Signs the webhooks of the jurisdiction with that name."""

    def mail_password(self, name: str) -> MailSecret:
        """Of the feed or outcome with this name. Empty if it needs none."""
        return self.mail_passwords.get(name, MailSecret())


def load_settings(path: Path) -> Settings:
    """Paths in the file are relative to its folder."""
    try:
        settings = Settings.model_validate(read_toml(path))
    except ValidationError as error:
        raise invalid(path, error) from error
    base = path.absolute().parent

    def anchored(table: BaseModel, *names: str) -> Any:
        """A name that is not a file here, such as a shipped policy's or a model's, stays a name."""
        values = {name: getattr(table, name) for name in names}
        paths = {name: base / value for name, value in values.items() if isinstance(value, Path)}
        files = {name: str(base / v) for name, v in values.items() if isinstance(v, str) and _is_file(base, v)}
        return table.model_copy(update=paths | files)

    def with_key_file(entry: BaseModel, name: str) -> BaseModel:
        if not ((server := getattr(entry, name)) and server.oauth):
            return entry
        return entry.model_copy(update={name: server.model_copy(update={"oauth": anchored(server.oauth, "key_file")})})

    return settings.model_copy(
        update={
            "center": anchored(settings.center, "policy", "roster", "places", "prompts", "grammars"),
            "storage": anchored(
                _with_database_url(settings.storage, path), "data_dir", "recordings_dir", "signing_dir"
            ),
            "jurisdiction": tuple(anchored(each, "policy", "area", "places") for each in settings.jurisdiction),
            "speech": anchored(settings.speech, "model", "voice"),
            "feed": tuple(anchored(with_key_file(each, "mailbox"), "mapping", "folder") for each in settings.feed),
            "outcome": tuple(anchored(with_key_file(each, "mail"), "template", "folder") for each in settings.outcome),
            "monthly_report": tuple(with_key_file(each, "mail") for each in settings.monthly_report),
        }
    )


def _is_file(base: Path, name: str) -> bool:
    return name.endswith((".toml", ".onnx")) or (base / name).exists()


def _environment(config: Path) -> dict[str, str]:
    file = config.parent / SECRETS_FILE
    return (_read_secrets(file) if file.exists() else {}) | {name: value for name, value in os.environ.items() if value}


def _read_secrets(file: Path) -> dict[str, str]:
    """No line is passed over: a node that missed its database's URL would lead by itself, on SQLite."""
    names = [
        f"ROTORCALL_{name.upper()}"
        for name in (*Secrets.model_fields, "database_url")
        if name not in ("mail_passwords", "partner_secrets", "jurisdiction_secrets")
    ]
    values = {}
    for key, value, (text, first_line), broken in parse_stream(io.StringIO(read_text(file))):
        if key is None and not broken:
            continue
        # The line is not quoted, since any part of it can be a secret.
        blank_lines = text.removesuffix(text.lstrip()).count("\n")
        where = f"{file}: line {first_line + blank_lines}"
        if key is None or value is None:
            raise InputError(f"{where}: must be NAME=value, with any quotes closed")
        if key not in names and not key.startswith(
            (_MAIL_PASSWORD, _MAIL_REFRESH_TOKEN, _PARTNER_SECRET, _WEBHOOK_SECRET)
        ):
            per_entry = (
                f"{_WEBHOOK_SECRET}NAME, {_PARTNER_SECRET}NAME, {_MAIL_REFRESH_TOKEN}NAME or {_MAIL_PASSWORD}NAME"
            )
            raise InputError(f"{where}: the name must be one of {', '.join(names)}, {per_entry}")
        values[key] = value
    return values


def _with_database_url(storage: StorageSettings, config: Path) -> StorageSettings:
    if not (url := _environment(config).get("ROTORCALL_DATABASE_URL")):
        return storage
    try:
        return storage.model_copy(update={"database_url": postgres_url(SecretStr(url))})
    except ValueError as error:
        raise InputError(f"ROTORCALL_DATABASE_URL: {error}") from None


def _mail_secrets(name: str, server: MailServer, known: dict[str, str], file: Path) -> dict[str, str]:
    suffix, grant = name.upper().replace("-", "_"), server.oauth and server.oauth.grant
    variables = {"password": _MAIL_PASSWORD + suffix, "refresh_token": _MAIL_REFRESH_TOKEN + suffix}
    # With a refresh token, a public client has no secret.
    needed = {"service_account": None, "refresh_token": "refresh_token"}.get(grant or "", "password")
    if needed and not known.get(variables[needed]):
        what = ", as its OAuth client secret" * (grant == "client_credentials")
        raise InputError(f"{variables[needed]}: is required for {name}{what}. Set it in the environment or in {file}")
    return {field: known[variable] for field, variable in variables.items() if variable in known}


def _signing_secret(prefix: str, name: str, known: dict[str, str], file: Path) -> SecretStr:
    variable = prefix + name.upper().replace("-", "_")
    try:
        return _webhook_secret(SecretStr(known.get(variable, "")))
    except ValueError as error:
        raise InputError(f"{variable}: {error}. Set it in the environment or in {file}") from None


def load_secrets(config: Path, settings: Settings) -> Secrets:
    """From the environment, and failing that from `rotorcall.env` beside the configuration file."""
    file, known = config.parent / SECRETS_FILE, _environment(config)
    values: dict[str, Any] = {
        name: value for name in Secrets.model_fields if (value := known.get(f"ROTORCALL_{name.upper()}"))
    }
    servers: list[tuple[str, MailServer | None]] = [(each.name, each.mailbox) for each in settings.feed]
    servers += [(each.name, each.mail) for each in settings.outcome]
    servers += [(each.name, each.mail) for each in settings.monthly_report]
    logins = values["mail_passwords"] = {}
    for name, server in servers:
        if server and server.user:  # a feed and an outcome with one name share their secrets
            logins.setdefault(name, {"token_file": settings.storage.data_dir / f"mail-token-{name}.json"})
            logins[name] |= _mail_secrets(name, server, known, file)
    values["partner_secrets"] = {
        each.name: _signing_secret(_PARTNER_SECRET, each.name, known, file) for each in settings.partner
    }
    values["jurisdiction_secrets"] = {
        each.name: _signing_secret(_WEBHOOK_SECRET, each.name, known, file)
        for each in settings.jurisdiction
        if each.webhook_url
    }
    try:
        secrets = Secrets.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(f"ROTORCALL_{field.upper()}: {cause}" for field, cause in field_problems(error))
        raise InputError(f"{problems}. Set it in the environment or in {file}") from None
    if settings.cad.webhook_url and not secrets.webhook_secret:
        raise InputError(f"ROTORCALL_WEBHOOK_SECRET: is required with cad.webhook_url. Set it in {file}")
    if settings.sms and not secrets.twilio_auth_token:
        raise InputError(f"ROTORCALL_TWILIO_AUTH_TOKEN: is required with [sms]. Set it in {file}")
    return secrets
