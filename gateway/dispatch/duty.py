"""Duty hours, as a roster writes them. They are read off the center's wall clock, so they follow daylight saving."""

import re
from datetime import datetime
from typing import NamedTuple

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NAMED_DAYS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}
_DAY_MINUTES = 24 * 60
CLOCK_TIME = r"\d{1,2}(?:[:.]?\d\d)?(?: ?[ap]\.?m\.?)?"
_ALL_DAY = r"24(?: ?[/x] ?7| ?h(?:ours|rs?)?)?|all day"
_SHIFT = re.compile(rf"([a-z ,/&-]*?):? ?(?:({CLOCK_TIME})-({CLOCK_TIME})|{_ALL_DAY})(?: ?[,;] ?| |$)")


class Shift(NamedTuple):
    days: tuple[int, ...]
    """On which it begins. Monday is 0."""
    start: int
    """In minutes after midnight."""
    minutes: int

    def covers(self, local: datetime) -> bool:
        minute = local.weekday() * _DAY_MINUTES + local.hour * 60 + local.minute
        return any((minute - day * _DAY_MINUTES - self.start) % (7 * _DAY_MINUTES) < self.minutes for day in self.days)


class DutyHours(NamedTuple):
    text: str
    shifts: tuple[Shift, ...]

    def covers(self, local: datetime) -> bool:
        return any(shift.covers(local) for shift in self.shifts)


def parse_duty_hours(text: str) -> DutyHours:
    """Such as "0700-1900", "7 pm to 7 am" or "Mon-Fri 07:00-19:00; Sat 24h". Raises ValueError."""
    rest = re.sub(r" ?(?:[-–—]|\bto\b|\bthru\b|\bthrough\b) ?", "-", " ".join(text[:200].casefold().split()))
    shifts: list[Shift] = []
    while rest or not shifts:
        if not (found := _SHIFT.match(rest)) or len(text) > 200:
            raise ValueError(f'"{text[:40]}" is not hours such as 0700-1900, or Mon-Fri 07:00-19:00')
        days = _days(found[1]) if found[1].strip() else shifts[-1].days if shifts else tuple(range(7))
        start, end = (minute_of_day(found[2]), minute_of_day(found[3])) if found[2] else (0, 0)
        shifts.append(Shift(days, start, (end - start) % _DAY_MINUTES or _DAY_MINUTES))
        rest = rest[found.end() :]
    return DutyHours(text, tuple(shifts))


def minute_of_day(text: str) -> int:
    """Of a `CLOCK_TIME` in lower case. A bare "7" or "7:00" could be either half of the day, and is refused."""
    digits, half = re.sub(r"\D", "", text), re.search(r"[ap]", text)
    hour, minute = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    if minute > 59 or not (1 <= hour <= 12 if half else hour * 60 + minute <= _DAY_MINUTES):
        raise ValueError(f"{text} is not a time of day")
    if not half and len(digits) != 4 and hour <= 12:
        raise ValueError(f"{text} could be morning or evening; write it as 0700, 19:00 or 7 pm")
    return (hour % 12 + 12 * (half[0] == "p") if half else hour % 24) * 60 + minute


def _days(text: str) -> tuple[int, ...]:
    days: list[int] = []
    for part in re.findall(r"[a-z-]+", text):
        first, _, last = _NAMED_DAYS.get(part, part).partition("-")
        start = _day(first)
        days += [(start + step) % 7 for step in range((_day(last or first) - start) % 7 + 1)]
    if not days:
        raise ValueError(f'"{text}" names no day of the week')
    return tuple(days)


def _day(word: str) -> int:
    matches = [number for number, name in enumerate(_DAYS) if name.startswith(word)]
    if len(matches) != 1:
        raise ValueError(f'"{word}" is not a day of the week')
    return matches[0]
