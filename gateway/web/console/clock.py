"""Times as the center reads them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from gateway.dispatch.periods import read_end
from gateway.web.problems import Problem


@dataclass(frozen=True)
class Clock:
    zone: tzinfo | None
    """None is the machine's own."""

    def local(self, at: float) -> datetime:
        return datetime.fromtimestamp(at, UTC).astimezone(self.zone)

    def time(self, at: float) -> str:
        return f"{self.local(at):%H:%M:%S}"

    def short(self, at: float) -> str:
        return f"{self.local(at):%H:%M}"

    def day(self, at: float) -> str:
        return f"{self.local(at):%Y-%m-%d}"

    def full(self, at: float) -> str:
        """With the zone's name, since one hour a year comes twice."""
        return f"{self.local(at):%Y-%m-%d %H:%M:%S %Z}"

    def read_time(self, text: str, now: float, field: str) -> datetime:
        """The latest moment at which the center's clocks showed 14:05 or 1405."""
        if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3])[:. ]?([0-5][0-9])", text.strip())):
            raise Problem.in_field(field, "must be a time on the 24-hour clock, such as 14:05")
        days = (self.local(now).date() - timedelta(back) for back in (0, 1))
        times = [time(int(found[1]), int(found[2]), fold=fold) for fold in (0, 1)]
        moments = (datetime.combine(day, each, self.zone).timestamp() for day in days for each in times)
        return self.local(max(each for each in moments if each <= now))

    def read_coming_time(self, text: str, now: float, field: str) -> datetime:
        """The next 14:30, tomorrow 07:00, 2026-07-04 07:00 or 2 hours from now. A date may have an offset."""
        with suppress(ValueError, OverflowError):
            if (given := datetime.fromisoformat(text)).tzinfo:
                return given.astimezone(self.zone)
        with suppress(ValueError, OverflowError):
            return self.local(read_end(text, now, self.zone)).replace(second=0, microsecond=0)
        raise Problem.in_field(field, "must be a time to come, such as 14:30 or tomorrow 07:00")

    def span(self, first: date | None, last: date | None) -> tuple[float | None, float | None]:
        """From the start of the first day to the end of the last."""
        if first and last and last < first:
            raise Problem.in_field("to", "is before the first day")
        return self._midnight(first) if first else None, self._midnight(last + timedelta(1)) if last else None

    def _midnight(self, day: date) -> float:
        return datetime.combine(day, time(), self.zone).timestamp()


def read_day(text: str, field: str) -> date | None:
    try:
        day = date.fromisoformat(text.strip()) if text.strip() else None
    except ValueError:
        raise Problem.in_field(field, "must be a date such as 2026-07-04") from None
    if day and not 1971 <= day.year <= 9000:
        raise Problem.in_field(field, "must be a date from 1971 on")
    return day
