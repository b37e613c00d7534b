"""The monthly report, through a real SMTP server."""

import csv
import io
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from aiosmtpd.controller import Controller

from gateway.drill.asterisk import free_ports
from gateway.errors import InputError
from gateway.service.doctor.checks import check_feeds
from gateway.service.monthly_reports import ReportMailer
from gateway.store import mailings
from gateway.web.reports import REPORTS
from tests.conftest import both_databases
from tests.console.conftest import clock  # noqa: F401
from tests.intake.test_mail import REQUEST, Inbox

TABLES = """[console]
time_zone = "America/Los_Angeles"
[[monthly_report]]
name = "quality"
day = 2
mail = {{ host = "127.0.0.1", port = {port}, security = "none", sender = "rotorcall@example.org", to = {to} }}
"""


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("America/Los_Angeles")).timestamp()


class PickyInbox(Inbox):
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"


@both_databases
async def test_each_month_is_mailed_once_and_an_outage_loses_none(start, clock):  # noqa: F811
    inbox, [port] = PickyInbox(), free_ports(1)
    inbox.refusals, smtp = 1, Controller(inbox, "127.0.0.1", port, server_hostname="localhost")
    async with start(TABLES.format(port=port, to=["quality@example.org", "gone@example.org"])) as site:

        async def look(when):
            """As a gateway that has just started would. Returns the months mailed, and what the page warns of."""
            [report], secret = site.settings.monthly_report, site.secrets.mail_password("quality")
            await ReportMailer(report, site.settings, secret, site.dispatcher, lambda: at(when)).work()
            failing = await site.dispatcher.database.read(lambda db: mailings.failing(db, at(when)))
            return [each["Subject"].split()[4] for _, each in inbox.mails], " ".join(failing)

        clock.now = at("2026-07-31T23:58")  # August in UTC
        await site.api.post("/v1/requests", json=REQUEST | {"incident": "26-7", "nature": "femur"})
        await site.act("answer", aircraft="Falcon 1", outcome="declined", reason="weather", weather_at="base")
        told = [each.id for each in site.missions[-1].turndowns]
        await site.act("answer", aircraft="Eagle 2", outcome="accepted", eta_minutes=9, turndowns_told=told)

        assert await look("2026-08-02T05:59") == ([], "")  # nor June, from before the gateway's first day
        assert "for 2026-07 has not been mailed: Connection refused." in (await look("2026-08-02T06:00"))[1]
        assert [each.result for each in check_feeds(site.settings, site.secrets)] == ["failed"]
        smtp.start()
        try:
            assert "the mail server answered 451" in (await look("2026-08-02T06:15"))[1]
            assert await look("2026-09-02T07:00") == (["July", "August"], "")
            assert await look("2026-10-01T12:00") == (["July", "August"], "")
            assert await look("2026-11-20T12:00") == (["July", "August", "September", "October"], "")
            assert [each.result for each in check_feeds(site.settings, site.secrets)] == ["ok"]
        finally:
            smtp.stop()
        noted = await site.dispatcher.database.read(lambda db: mailings.latest(db, "quality", mailings.MAILED))
    assert (noted.data["to"], noted.data["refused"]) == (["quality@example.org"], ["gone@example.org"])
    july, august = (each for _, each in inbox.mails[:2])
    text, files = july.get_body().get_content(), {each.get_filename(): each for each in july.iter_attachments()}
    assert "26-7, 2026-07-31 23:58:00 PDT: Eagle 2 of Summit Medical, assigned. Told first: yes. Falcon 1" in text
    assert "0 of 0 requests were accepted" in august.get_body().get_content()
    assert list(files) == [f"{name}-2026-07.csv" for name in REPORTS]
    record = list(csv.reader(io.StringIO(files["record-2026-07.csv"].get_content())))
    assert [(row[0], row[5]) for row in record[1:]] == [("26-7", "Eagle 2")]
    assert not [each for each in (text, *(file.get_content() for file in files.values())) if "femur" in each]


async def test_a_report_that_cannot_be_sent_is_refused_at_the_start(start):
    tables = TABLES.format(port=25, to=["quality@example.org"])
    cases = {"day": tables.replace("day = 2", "day = 31"), "to": TABLES.format(port=25, to=[])}
    for cause, text in (cases | {"same name": tables + tables[tables.index("[[") :]}).items():
        with pytest.raises(InputError, match=cause):
            async with start(text):
                pass
