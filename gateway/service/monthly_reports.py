"""Mails each month's reports: their headlines, the flights after a weather turndown, and every table as CSV."""

import asyncio
import smtplib
import time
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from email.message import EmailMessage
from email.utils import formatdate
from urllib.parse import urlencode

import structlog
from sqlalchemy import Connection

from gateway.cad.outcomes import connect
from gateway.config.feeds import MailSecret
from gateway.config.reports import MonthlyReport
from gateway.config.settings import Secrets, Settings
from gateway.dispatch.access import Access
from gateway.dispatch.fields import tidy
from gateway.dispatcher import Dispatcher
from gateway.mail_login import MailLogin
from gateway.store import mailings, trail
from gateway.web.console.clock import Clock
from gateway.web.reports import REPORTS
from gateway.web.reports.figures import Report
from gateway.web.reports.period import Selection, read_period
from gateway.web.reports.spreadsheet import as_csv
from gateway.worker import Worker

_HOUR = 6
_LOOK_SECONDS = 15 * 60
_MOST_MONTHS_OWED = 12
_MOST_LISTED = 50
log = structlog.get_logger()


def monthly_reports(settings: Settings, secrets: Secrets, dispatcher: Dispatcher) -> list[Worker]:
    return [
        ReportMailer(each, settings, secrets.mail_password(each.name), dispatcher) for each in settings.monthly_report
    ]


class ReportMailer(Worker):
    """Run by the lead. A month is noted in the trail once the server has taken it, and until then is tried again."""

    def __init__(
        self,
        report: MonthlyReport,
        settings: Settings,
        secret: MailSecret,
        dispatcher: Dispatcher,
        now: Callable[[], float] = time.time,
    ) -> None:
        super().__init__()
        self._report = report
        self._settings = settings
        self._login = MailLogin(report.mail, secret)
        self._dispatcher = dispatcher
        self._clock = Clock(settings.console.zone)
        self._now = now

    async def work(self) -> float:
        for month in await self._dispatcher.database.read(self._owed):
            if not await self._mail(month):
                break
        return _LOOK_SECONDS

    def _owed(self, db: Connection) -> list[date]:
        """The first day of each, oldest first. A report that has never been tried begins with the latest month."""
        now, name = self._clock.local(self._now()), self._report.name
        month = _month_before(now.date())
        if (now.day, now.hour) < (self._report.day, _HOUR):
            month = _month_before(month)
        mailed, failed = (mailings.latest(db, name, type) for type in (mailings.MAILED, mailings.NOT_MAILED))
        began, owed = mailings.kept_since(db), list[date]()
        while len(owed) < _MOST_MONTHS_OWED and began < self._end_of(month):
            if mailed:
                is_owed = f"{month:%Y-%m}" > mailed.data["month"]
            else:
                is_owed = f"{month:%Y-%m}" >= failed.data["month"] if failed else not owed
            if not is_owed:
                break
            owed.insert(0, month)
            month = _month_before(month)
        return owed

    def _end_of(self, month: date) -> float:
        return datetime.combine(_last_day(month) + timedelta(1), datetime.min.time(), self._clock.zone).timestamp()

    async def _mail(self, month: date) -> bool:
        database, about = self._dispatcher.database, {"name": self._report.name, "month": f"{month:%Y-%m}"}
        message = await database.read(lambda db: self._compose(db, month))
        try:
            refused = await asyncio.to_thread(self._send, message)
        except OSError as error:
            failure = about | {"cause": _cause(error)}
            log.error("report_not_mailed", **failure)
            await database.run(lambda db: self._note_failure(db, failure))
            return False
        to = [each for each in self._report.mail.to if each not in refused]
        data = about | {"to": to, "refused": refused}
        await database.run(lambda db: trail.append(db, None, self._now(), mailings.MAILED, data))
        return True

    def _note_failure(self, db: Connection, failure: dict[str, str]) -> None:
        """Once a day for each cause, and not at every try."""
        last, now = mailings.latest(db, self._report.name, mailings.NOT_MAILED), self._now()
        if not last or last.data != failure or now - last.at > 86400:
            trail.append(db, None, now, mailings.NOT_MAILED, failure)

    def _send(self, message: EmailMessage) -> list[str]:
        """Returns the recipients that the server refused, if it took any."""
        smtp = connect(self._report.mail, self._login)
        try:
            return list(smtp.send_message(message))
        finally:
            smtp.close()

    def _compose(self, db: Connection, month: date) -> EmailMessage:
        rules, relay, access = self._dispatcher.rules, self._report.mail, Access.of(self._report.jurisdictions)
        period = read_period(db, Selection(month, _last_day(month), access), rules, self._clock)
        reports = {name: measure(period) for name, measure in REPORTS.items()}
        places = [rules.jurisdiction(name).title for name in access.jurisdictions if rules.jurisdictions]
        title = f"Air ambulance report for {month:%B %Y}: {', '.join(places) or self._settings.center.name}"
        asked = {"from": month, "to": _last_day(month)} | (
            {"jurisdiction": access.jurisdictions[0]} if len(places) == 1 else {}
        )
        paragraphs = [
            title,
            *filter(None, [period.caveat]),
            *("\n".join(_lines(name, report)) for name, report in reports.items()),
            f"Every table is attached. Days and times are in {self._settings.console.time_zone or 'local time'}.",
            f"Each figure opens its requests at\n{self._settings.http.base_url}/reports?{urlencode(asked)}",
        ]
        message = EmailMessage()
        message["From"], message["To"], message["Date"] = relay.sender, ", ".join(relay.to), formatdate(usegmt=True)
        message["Subject"], message["Auto-Submitted"] = tidy(title), "auto-generated"
        message["Message-ID"] = f"<report.{self._report.name}.{month:%Y-%m}.{relay.sender}>"
        message.set_content("\n\n".join(paragraphs).encode(errors="replace").decode(), cte="quoted-printable")
        for name, report in reports.items():
            file = f"{name}-{month:%Y-%m}.csv"
            message.add_attachment(as_csv(report), "text", "csv", filename=file, params={"charset": "utf-8"})
        return message


def _lines(name: str, report: Report) -> Iterator[str]:
    yield from (report.title.upper(), report.summary)
    if name != "weather":
        yield from (f"  {tidy(each.label)}: {each}" for each in report.bars)
        return
    for incident, when, aircraft, provider, earlier, told, outcome in report.rows[:_MOST_LISTED]:
        yield tidy(f"- {incident}, {when}: {aircraft} of {provider}, {outcome}. Told first: {told}. {earlier}")
    if report.rows[_MOST_LISTED:]:
        yield "The rest are in the attachment."


def _cause(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return "the mail server refused every recipient"
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the mail server answered {error.smtp_code}"
    return (error.strerror or str(error) or type(error).__name__).rstrip(".")


def _month_before(day: date) -> date:
    return (day.replace(day=1) - timedelta(1)).replace(day=1)


def _last_day(month: date) -> date:
    return (month + timedelta(32)).replace(day=1) - timedelta(1)
