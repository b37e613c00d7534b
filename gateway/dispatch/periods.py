"""How long something lasts, as people type it: "2 hours", "until 14:30", "until further notice"."""

import math
import re
from datetime import date, datetime, time, timedelta, tzinfo

from gateway.dispatch.availability import local_time
from gateway.dispatch.duty import CLOCK_TIME, minute_of_day

LONGEST_SECONDS = 366 * 86_400
_UNITS = {"m": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400}
_UNIT = r"(?:minutes?|mins?|m|hours?|hrs?|h|days?|d|weeks?)(?![a-z])"
_AMOUNT = rf"(?:(\d{{1,4}}(?:\.\d{{1,2}})?|\.\d{{1,2}}) ?|(an?|one|half an?) )({_UNIT})"
_WORD_AMOUNTS = {"a": 1, "an": 1, "one": 1, "half a": 0.5, "half an": 0.5}
_UNTIL = r"(?:until|untill|till?|thru|through|back at|back by) "
_FURTHER_NOTICE = re.compile(rf"(?:{_UNTIL})?(?:further notice|ufn|tfn|indefinitely)")
_DURATION = re.compile(rf"(?:(?:for|back in) )?(?:(?:about|approx|the next) )?(?:{_AMOUNT}(?: and | )?)+")
_MOMENT = re.compile(
    rf"(?:{_UNTIL})?(?:(?P<day>today|tomorrow|\d{{4}}-\d\d-\d\d)(?: at | |t))?"
    rf"(?P<time>noon|midnight|{CLOCK_TIME})(?P<hours> ?(?:hrs?|hours))?(?: (?P<after>today|tomorrow))?"
)
_NAMED_TIMES = {"noon": "1200", "midnight": "0000"}


def read_end(text: str, now: float, zone: tzinfo | None) -> float:
    """When it ends, or infinity for further notice. A time of day is the next such time. Raises ValueError."""
    words = " ".join(text[:200].casefold().split()).rstrip(".")
    moment = _MOMENT.fullmatch(words)
    if _FURTHER_NOTICE.fullmatch(words):
        return math.inf
    # "1400 hrs" is a time of day, and "14 hrs" is not.
    if moment and (not moment["hours"] or len(re.sub(r"\D", "", moment["time"])) == 4):
        end = _moment(moment, now, zone)
    elif _DURATION.fullmatch(words):
        parts = re.findall(_AMOUNT, words)
        end = now + sum((_WORD_AMOUNTS.get(word) or float(number)) * _UNITS[unit[0]] for number, word, unit in parts)
    else:
        raise ValueError("must be such as 2 hours, 14:30, tomorrow 07:00 or further notice")
    return checked_end(end, now)


def checked_end(end: float, now: float) -> float:
    if end <= now:
        raise ValueError("is in the past")
    if end > now + LONGEST_SECONDS:
        raise ValueError("is over a year away; say until further notice")
    return end


def _moment(found: re.Match[str], now: float, zone: tzinfo | None) -> float:
    clock = time(*divmod(minute_of_day(_NAMED_TIMES.get(found["time"], found["time"])), 60))
    today, named = local_time(now, zone).date(), found["day"] or found["after"]
    days = {None: [today, today + timedelta(1)], "today": [today], "tomorrow": [today + timedelta(1)]}
    # One hour a year comes twice, and `fold` tells the two apart.
    times = [
        datetime.combine(day, clock.replace(fold=fold), zone).timestamp()
        for day in days.get(named) or [date.fromisoformat(named)]
        for fold in (0, 1)
    ]
    return next((at for at in times if at > now), times[0])
