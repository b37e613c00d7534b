"""How long a refusal holds, as people say it: "until fourteen hundred", "till two thirty", "for the next two hours"."""

import re
from collections.abc import Mapping

from gateway.dialog.meaning import Until
from gateway.dialog.understanding.words import MOST_CHARACTERS

_DAY_MINUTES = 24 * 60
_UNTIL = re.compile(r"\b(?:until|till?|before|back (?:at|by)) (?:at least |about |around |after |like )*")
_FOR = re.compile(
    r"\b(?:for|back in) (?:at least |about |the next |another )*"
    r"(?:(?P<half>half an hour)|(?:(?P<number>\d{1,3}) |an )?(?P<early>and a half )?"
    r"(?P<unit>hours?|minutes)(?P<late> and a half)?)\b"
)
_TIME = re.compile(
    r"(?P<named>noon|midnight)\b|(?P<digits>\d+(?: \d+)*)(?: o ?clock)?(?P<unit> minutes| hours| zulu| z| utc)?"
    r"(?: ?(?P<half>[ap]) ?m| (?:this|in the|tomorrow) (?P<part>morning|afternoon|evening)| (?P<night>tonight))?\b"
)


def until_in(text: str, numbers: Mapping[str, int]) -> Until | None:
    """The last time that the text gives, since a later one corrects an earlier."""
    words = re.findall(r"[a-z]+|[0-9]+", re.sub(r"\bo'", "o", text[:MOST_CHARACTERS].lower()))
    plain = " ".join("0" if each == "oh" else str(numbers.get(each, each)) for each in words)
    plain = re.sub(r"\b([2-5])0 ([1-9])\b(?! (?:\d )?\d\b)", r"\1\2", plain)  # twenty five
    found = [(each.start(), _time_of_day(plain, each.end())) for each in _UNTIL.finditer(plain)]
    found += [(each.start(), _length(each)) for each in _FOR.finditer(plain)]
    return max(found, key=lambda each: each[0], default=(0, None))[1]


def keyed_time(digits: str) -> Until | None:
    """Three or four digits of a 24-hour clock."""
    hour, minute = divmod(int(digits), 100) if 3 <= len(digits) <= 4 else (99, 0)
    valid = minute < 60 and hour * 60 + minute <= _DAY_MINUTES
    return Until(times_of_day=((hour * 60 + minute) % _DAY_MINUTES,)) if valid else None


def _length(found: re.Match[str]) -> Until | None:
    if found["half"]:
        return Until(minutes=30)
    if not found["number"] and found["unit"] != "hour":
        return None
    amount = int(found["number"] or 1) + bool(found["early"] or found["late"]) / 2
    minutes = round(amount * (1 if found["unit"] == "minutes" else 60))
    return Until(minutes=minutes) if 0 < minutes <= _DAY_MINUTES else None


def _time_of_day(plain: str, at: int) -> Until | None:
    """None for a time in another zone, and for one that is not of today or tonight."""
    if not (found := _TIME.match(plain, at)) or re.match(
        r" (?:on )?(?:\w+day|next)\b", plain[found.end() :].replace("today", "")
    ):
        return None
    if found["named"]:
        return Until(times_of_day=(720 if found["named"] == "noon" else 0,))
    digits = re.sub(r" 100$", "00", found["digits"]).replace(" ", "")
    if len(digits) > 4 or (found["unit"] and (found["unit"] != " hours" or len(digits) < 3)):
        return None
    if not (until := keyed_time(digits if len(digits) > 2 else f"{digits}00")):
        return None
    (minute,) = until.times_of_day
    morning = found["half"] == "a" or found["part"] == "morning"
    if not 60 <= minute < 13 * 60 or digits.startswith("0"):
        return until
    if found["half"] or found["part"] or found["night"]:
        return Until(times_of_day=(minute % 720 + 720 * (not morning),))
    return Until(times_of_day=(minute % 720, minute % 720 + 720))
