"""Real IMAP (pymap) and SMTP (aiosmtpd) servers on loopback."""

import email
import email.policy
import imaplib
import socket
import subprocess
import sys
import time
from email.message import EmailMessage
from pathlib import Path
from xml.etree import ElementTree

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from gateway.cad import outbox_sender
from gateway.drill.asterisk import free_ports
from gateway.intake import polling
from gateway.intake.mailbox import is_allowed
from gateway.service.doctor.checks import check_feeds
from gateway.store import feed_messages
from tests.calls.lab import eventually
from tests.dialog.phones import REQUEST
from tests.intake.samples import PAGE, export


class ImapServer:
    def __init__(self):
        [self.port] = free_ports(1)

    def __enter__(self):
        options = ["--host", "127.0.0.1", "--port", str(self.port), "--no-tls", "--no-service", "managesieve"]
        login = ["dict", "--demo-user", "pages", "--demo-password", "secret"]
        self._process = subprocess.Popen([Path(sys.executable).with_name("pymap"), *options, *login])
        while self._process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.1)
        raise AssertionError("the IMAP server did not start")

    def __exit__(self, *error):
        self._process.kill()
        self._process.wait()

    def session(self):
        imap = imaplib.IMAP4("127.0.0.1", self.port)
        imap.login("pages", "secret")
        imap.select()
        return imap

    def deliver(self, body, sender="CAD <cad@example.org>", attachment=None):
        mail = EmailMessage()
        mail["From"], mail["Subject"] = sender, "CAD Page"
        mail.set_content(body)
        if attachment:
            mail.add_attachment(attachment.encode(), maintype="application", subtype="xml", filename="call.xml")
        with self.session() as imap:
            imap.append("INBOX", None, None, mail.as_bytes())

    def unread(self):
        with self.session() as imap:
            return imap.search(None, "UNSEEN")[1][0].split()

    def feed(self, mapping="cad-page"):
        mailbox = f'host = "127.0.0.1"\nport = {self.port}\nsecurity = "none"\nuser = "pages"\npoll_seconds = 0.1\n'
        return (
            f'[[feed]]\nname = "cad"\nmapping = "{mapping}"\n[feed.mailbox]\n{mailbox}senders = ["cad@example.org"]\n'
        )


async def test_pages_by_e_mail_from_allowed_senders_only(start):
    with ImapServer() as server:
        server.deliver("Cheap watches", "spam@example.net")
        server.deliver(PAGE.replace("4817", "9999"), '"cad@example.org" <other@example.net>')
        server.deliver(PAGE)
        async with start(server.feed()) as site:
            await eventually(lambda: site.missions)
            server.deliver(PAGE + "LZ: school field")
            await eventually(lambda: not server.unread())
            assert [(each.request.incident, each.request.landing_zone) for each in site.missions] == [
                ("26-004817", "school field")
            ]
            [alert] = site.alerts
            assert ("26-009999" in alert, "sender is not in" in alert) == (True, True)
            listed = await site.dispatcher.database.run(lambda db: feed_messages.newest(db, 9, None, None))
            assert [each.outcome for each in listed] == ["amended", "requested", "refused", "ignored"]
            assert [each.result for each in check_feeds(site.settings, site.secrets)] == ["ok"]


async def test_a_mailbox_that_goes_away_alerts_and_is_read_again_when_it_is_back(start, monkeypatch):
    monkeypatch.setattr(polling, "ALERT_AFTER_SECONDS", 0.2)
    server = ImapServer()
    async with start(server.feed("new-world")) as site:
        for number in (1, 2):
            await eventually(lambda: any("mailbox of feed cad cannot be read" in each for each in site.alerts))
            with server:
                server.deliver("See attached.", attachment=export().replace("4817", f"000{number}"))
                await eventually(lambda number=number: len(site.missions) == number and not site.alerts)
        assert [each.result for each in check_feeds(site.settings, site.secrets)] == ["failed"]


@pytest.mark.parametrize(
    ("header", "allowed"),
    [
        ("CAD@Example.org", True),
        ("a@fire.example.org", True),
        ("a@notfire.example.org", False),
        ("cad@example.org, x@example.net", False),
        ("", False),
        pytest.param("(" * 5000, False, id="nested comments"),
        pytest.param("a:" * 5000, False, id="nested groups"),
    ],
)
def test_who_may_send(header, allowed):
    assert is_allowed(f"From: {header}\n\nx".encode(), ("cad@example.org", "@fire.example.org")) == allowed


class Inbox:
    def __init__(self):
        self.mails, self.refusals = [], 2

    async def handle_DATA(self, server, session, envelope):
        if self.refusals:
            self.refusals -= 1
            return "451 try later"
        self.mails.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
        return "250 OK"


@pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")
async def test_outcomes_go_back_by_e_mail_and_as_files_in_order_and_are_retried(start, tmp_path, monkeypatch):
    monkeypatch.setattr(outbox_sender, "pause_after", lambda failures: 0.05)
    inbox, [port] = Inbox(), free_ports(1)

    def login(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"rotorcall", b"secret"))

    smtp = Controller(
        inbox,
        "127.0.0.1",
        port,
        server_hostname="localhost",
        authenticator=login,
        auth_required=True,
        auth_require_tls=False,
    )
    (tmp_path / "outcome.xml").write_text(
        '<Outcome type="{{ type }}"><Number>{{ data.request.incident }}</Number></Outcome>'
    )
    types = 'types = ["assignment.made", "assignment.updated"]\n'
    tables = f'[[outcome]]\nname = "files"\nfolder = "out"\ntemplate = "outcome.xml"\n{types}'
    tables += (
        f'[[outcome]]\nname = "back"\n{types}[outcome.mail]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\n'
    )
    tables += 'user = "rotorcall"\nsender = "rotorcall@example.org"\nto = ["cad@example.org"]\n'
    incident = "26<1>&/../\r\nBcc: x@example.net"
    smtp.start()
    try:
        async with start(tables) as site:
            await site.api.post("/v1/requests", json=REQUEST | {"incident": incident})
            await site.act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=10)
            await site.act("progress", aircraft="Falcon 1", eta_minutes=14)
            await eventually(lambda: len(inbox.mails) == 2)  # while the folder is still missing
            (out := tmp_path / "out").mkdir()
            await eventually(lambda: len(list(out.glob("*.xml"))) == 2)
    finally:
        smtp.stop()
    (to, first), (_, second) = inbox.mails
    assert (to, first["Bcc"]) == (["cad@example.org"], None)
    assert first["Subject"] == "Incident 26<1>&/../ Bcc: x@example.net: assignment made, Falcon 1"
    assert "Assigned: Falcon 1, Foothill Air, accepted, ETA 10 min" in first.get_content()
    assert "ETA 14 min" in second.get_content()
    assert "injury" not in first.get_content()
    files = [ElementTree.parse(each).getroot() for each in sorted(out.iterdir())]
    assert [each.get("type") for each in files] == ["assignment.made", "assignment.updated"]
    assert files[0].findtext("Number") == " ".join(incident.split())


@pytest.mark.parametrize(
    ("step", "answer", "parks"),
    [("DATA", "554 femur", True), ("RCPT", "550 femur", True), ("DATA", "451 x", False), ("MAIL", "530 x", False)],
)
async def test_only_a_permanent_refusal_parks_a_mail_and_its_replay_says_that_it_is_old(
    start, monkeypatch, step, answer, parks
):
    monkeypatch.setattr(outbox_sender, "pause_after", lambda failures: 0.01)
    inbox, [port], refused = Inbox(), free_ports(1), []
    inbox.refusals, take = 0, inbox.handle_DATA

    async def refuse(server, session, envelope, *more):
        if len(refused) < (3 if parks else 4):
            refused.append(answer)
            return answer
        if step == "DATA":
            return await take(server, session, envelope)
        envelope.mail_from = "rotorcall@example.org"
        envelope.rcpt_tos += more[:1] if step == "RCPT" else ()
        return "250 OK"

    setattr(inbox, f"handle_{step}", refuse)
    smtp = Controller(inbox, "127.0.0.1", port, server_hostname="localhost")
    tables = '[[outcome]]\nname = "back"\ntypes = ["request.received"]\n[outcome.mail]\nhost = "127.0.0.1"\n'
    tables += f'port = {port}\nsecurity = "none"\nsender = "rotorcall@example.org"\nto = ["cad@example.org"]\n'
    smtp.start()
    try:
        async with start(tables) as site:
            await site.api.post("/v1/requests", json=REQUEST)
            await eventually(lambda: site.alerts or inbox.mails)
            if parks:
                [parked] = (await site.api.get("/v1/deliveries?state=parked")).json()
                assert (parked["outcome"], parked["cause"]) == ("back", f"SMTP {answer[:3]}")
                await site.api.post(f"/v1/deliveries/{parked['id']}/replay", json={"by": "coordinator 1"})
                await eventually(lambda: inbox.mails)
    finally:
        smtp.stop()
    assert [mail["Subject"].startswith("OLD MESSAGE") for _, mail in inbox.mails] == [parks]


async def test_an_outcome_that_its_template_cannot_render_is_parked_and_the_next_is_written(
    start, tmp_path, monkeypatch
):
    monkeypatch.setattr(outbox_sender, "pause_after", lambda failures: 0.01)
    (out := tmp_path / "out").mkdir()
    (tmp_path / "eta.txt").write_text("{{ data.eta_minutes + 0 }}")
    types = 'types = ["request.received", "assignment.made"]\n'
    async with start(f'[[outcome]]\nname = "files"\nfolder = "out"\ntemplate = "eta.txt"\n{types}') as site:
        await site.api.post("/v1/requests", json=REQUEST)
        await site.act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=10)
        await eventually(lambda: site.alerts and list(out.glob("*.txt")))
        [parked] = (await site.api.get("/v1/deliveries?state=parked")).json()
    assert (parked["type"], parked["cause"]) == ("request.received", "the template failed (UndefinedError)")
    assert [each.read_text() for each in out.iterdir()] == ["10"]
