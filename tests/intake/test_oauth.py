"""OAuth 2 for IMAP and SMTP, on real Dovecot."""

import asyncio
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from gateway.cad.outcomes import OutcomeSender
from gateway.config.feeds import OAuth
from gateway.config.settings import load_secrets, load_settings
from gateway.drill.asterisk import free_ports
from gateway.errors import InputError
from gateway.intake import mailbox
from gateway.mail_login import LoginError, MailLogin
from gateway.service.doctor.checks import check_feeds
from tests.intake.oauth_servers import CLIENT, CLIENT_SECRET, DOVECOT, USER, IdentityProvider, dovecot

APPLICATION = f'provider = "microsoft", grant = "client_credentials", client_id = "{CLIENT}"'
DELEGATED = f'provider = "microsoft", grant = "refresh_token", client_id = "{CLIENT}"'
SERVICE_ACCOUNT = 'provider = "google", grant = "service_account", key_file = "key.json"'
PAGE = b"From: cad@example.org\r\nSubject: page\r\n\r\nCALL: MEDEVAC\r\n"


@pytest.fixture(scope="module")
def servers():
    if not (DOVECOT and Path("/usr/lib/dovecot/submission").exists()):
        pytest.skip("Dovecot is not installed. On Debian: apt-get install dovecot-imapd dovecot-submissiond")
    imap, smtp, relay_port = free_ports(3)
    provider, relayed = IdentityProvider(), []

    async def handle_data(server, session, envelope):
        relayed.append(envelope.content)
        return "250 OK"

    relay = Controller(
        SimpleNamespace(handle_DATA=handle_data), "127.0.0.1", relay_port, server_hostname="localhost", ready_timeout=60
    )
    relay.start()
    try:
        with dovecot(provider, imap, smtp, relay_port) as end_sessions:
            yield SimpleNamespace(provider=provider, imap=imap, smtp=smtp, relayed=relayed, end_sessions=end_sessions)
    finally:
        relay.stop()
        provider.close()


@pytest.fixture
def provider(servers):
    servers.provider.reset()
    return servers.provider


@pytest.fixture
def center(servers, provider, tmp_path):
    """A feed and an outcome with one name, and so one set of secrets."""

    def load(oauth, user=USER, secret=CLIENT_SECRET, refresh_token="first-refresh"):
        server = f'host = "127.0.0.1"\nsecurity = "none"\nuser = "{user}"\n'
        server += f'oauth = {{ {oauth}, token_url = "{provider.url}" }}'
        (config := tmp_path / "rotorcall.toml").write_text(f"""
            [center]
            name = "Pine Ridge"
            callback_number = "530-555-0100"
            desk = "530-555-0199"
            policy = "kern"
            roster = "roster.csv"
            [[feed]]
            name = "cad"
            mapping = "cad-page"
            [feed.mailbox]
            senders = ["@example.org"]
            port = {servers.imap}
            {server}
            [[outcome]]
            name = "cad"
            [outcome.mail]
            sender = "{USER}"
            to = ["cad@example.org"]
            port = {servers.smtp}
            {server}
        """)
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "key.json").write_text(provider.key_file())
        (tmp_path / "rotorcall.env").write_text(
            f"ROTORCALL_API_KEY={'k' * 16}\nROTORCALL_ARI_PASSWORD=x\n"
            f"ROTORCALL_MAIL_PASSWORD_CAD={secret}\nROTORCALL_MAIL_REFRESH_TOKEN_CAD={refresh_token}\n"
        )
        settings = load_settings(config)
        secrets = load_secrets(config, settings)
        return SimpleNamespace(
            mailbox=settings.feed[0].mailbox,
            outcome=settings.outcome[0],
            secret=secrets.mail_password("cad"),
            doctor=lambda: [(each.result, each.detail) for each in check_feeds(settings, secrets)],
        )

    return load


@pytest.mark.parametrize(
    ("oauth", "scopes"),
    [
        (APPLICATION, ["https://outlook.office365.com/.default"] * 2),
        (
            DELEGATED,
            [f"https://outlook.office.com/{each} offline_access" for each in ("IMAP.AccessAsUser.All", "SMTP.Send")],
        ),
        (SERVICE_ACCOUNT, ["https://mail.google.com/"] * 2),
    ],
    ids=["client_credentials", "refresh_token", "service_account"],
)
def test_each_grant_signs_in_to_imap_and_smtp(center, provider, oauth, scopes):
    assert [result for result, _ in center(oauth).doctor()] == ["ok", "ok"]
    assert [form["scope"] for form in provider.asked] == scopes


async def test_outcomes_are_mailed_on_one_token(center, provider, servers):
    made = center(APPLICATION)
    sender = OutcomeSender(None, made.outcome, made.secret, None)
    for name in ("m1", "m2"):
        assert await sender.send(SimpleNamespace(id=name, type="advice"), '{"data": {}}') is None
    assert (len(provider.asked), b"<m2@example.org>" in servers.relayed[-1]) == (1, True)


async def test_a_page_is_still_read_after_the_token_ends_the_session(center, provider, servers):
    made, taken, clock = center(APPLICATION), [], SimpleNamespace(now=0)

    async def take(data, age):
        taken.append(data)

    watch = mailbox.MailboxWatch(SimpleNamespace(take=take), made.mailbox, made.secret)
    watch._login = MailLogin(made.mailbox, made.secret, lambda: clock.now)
    await watch.poll()
    await watch._ask(lambda imap: imap.append("INBOX", None, None, PAGE))
    clock.now, provider.tokens = 3600, set()
    await asyncio.to_thread(servers.end_sessions)
    await asyncio.to_thread(watch._imap.sock.recv, 1, socket.MSG_PEEK)  # until the server says that it is over
    await watch.poll()
    mailbox._hang_up(watch._imap)
    assert (taken, len(provider.asked)) == ([PAGE], 2)


def test_a_token_is_renewed_early_and_outlives_an_outage_of_the_provider(center, provider):
    made, clock = center(APPLICATION), SimpleNamespace(now=0)
    login = MailLogin(made.mailbox, made.secret, lambda: clock.now)
    first = login.xoauth2()()
    provider.answer = 503, "down"
    for clock.now in (2000, 3000, 3010):
        assert login.xoauth2()() == first
    assert len(provider.asked) == 2
    clock.now = 3600
    with pytest.raises(LoginError, match="HTTP 503"):
        login.xoauth2()
    provider.answer, clock.now = None, 3631
    assert login.xoauth2()() != first


def test_a_revoked_token_is_replaced_without_hammering_the_provider(center, provider):
    made, clock = center(APPLICATION), SimpleNamespace(now=0)
    login = MailLogin(made.mailbox, made.secret, lambda: clock.now)
    login.xoauth2()
    provider.tokens.clear()
    for clock.now in (3, 6):
        with pytest.raises(OSError, match="refused the OAuth token"):
            mailbox.connect(made.mailbox, login)
    clock.now = 31
    mailbox.connect(made.mailbox, login).shutdown()
    assert len(provider.asked) == 2


def test_the_newest_refresh_token_survives_a_restart_until_another_is_configured(center, provider):
    for _ in range(2):
        made = center(DELEGATED)
        MailLogin(made.mailbox, made.secret).xoauth2()
    assert made.secret.token_file.stat().st_mode & 0o777 == 0o600
    provider.refresh_tokens.add("second-refresh")
    made = center(DELEGATED, refresh_token="second-refresh")
    MailLogin(made.mailbox, made.secret).xoauth2()
    assert [form["refresh_token"].endswith("-refresh") for form in provider.asked] == [True, False, True]


@pytest.mark.parametrize(
    ("oauth", "wrong", "answer", "said"),
    [
        (
            APPLICATION,
            {"secret": "mistyped"},
            None,
            "AADSTS7000215: Invalid client secret ...): the client id or secret",
        ),
        (DELEGATED, {"refresh_token": "mistyped"}, None, "(invalid_grant): the refresh token or key has expired"),
        (APPLICATION, {"user": "other@example.org"}, None, "refused the OAuth token for other@example.org"),
        (APPLICATION, {}, (200, "<html>Sign in</html>"), "holds no access token"),
        (APPLICATION, {}, (200, {"access_token": "a\r\nQUIT"}), "holds no access token"),
        (SERVICE_ACCOUNT.replace("key.json", "rotorcall.env"), {}, None, "rotorcall.env: is not valid JSON"),
    ],
    ids=["secret", "refresh_token", "user", "page", "token", "key_file"],
)
def test_doctor_says_what_is_wrong_and_shows_no_secret(center, provider, oauth, wrong, answer, said):
    provider.answer = answer
    findings = center(oauth, **wrong).doctor()
    assert [(result, said in detail) for result, detail in findings] == [("failed", True)] * 2, findings
    assert not any(secret in str(findings) for secret in ("mistyped", CLIENT_SECRET, *provider.tokens))


def test_a_missing_secret_is_named(center):
    with pytest.raises(
        InputError, match="ROTORCALL_MAIL_PASSWORD_CAD: is required for cad, as its OAuth client secret"
    ):
        center(APPLICATION, secret="")
    with pytest.raises(InputError, match="ROTORCALL_MAIL_REFRESH_TOKEN_CAD: is required"):
        center(DELEGATED, refresh_token="")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs provider or token_url"),
        ({"provider": "google"}, "Google has no client_credentials"),
        ({"provider": "microsoft"}, "tenant: is required"),
        ({"provider": "google", "grant": "service_account"}, "key_file"),
        ({"token_url": "http://id.example.org/token"}, "must begin with https"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        OAuth(**{"grant": "client_credentials", "client_id": CLIENT} | settings)
