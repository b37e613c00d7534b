"""Why an aircraft is out of service at a given moment: its status, a hold on its base, its duty hours, or the dark."""

from collections.abc import Mapping
from datetime import UTC, datetime, tzinfo

from gateway.dispatch.daylight import is_night
from gateway.dispatch.roster import Aircraft, Status

_SAME_DAY_SECONDS = 18 * 3600


def why_out(
    aircraft: Aircraft, status: Status | None, base_holds: Mapping[str, Status], now: float, zone: tzinfo | None
) -> str | None:
    """A sentence, or None if it is in service. `status` is one that is still in force.

    Somebody's report that it is available outweighs only its duty hours, since a crew can stay on.
    """
    if status and not status.available:
        return f"It is reported unavailable{how_long(status, now, zone)}{_noted(status)}"
    if hold := hold_on(aircraft, base_holds, now):
        return f"Its base, {aircraft.base_name}, is on hold{how_long(hold, now, zone)}{_noted(hold)}"
    staying_on = status and not status.from_feed
    if aircraft.duty_hours and not staying_on and not aircraft.duty_hours.covers(local_time(now, zone)):
        return f"It is off duty. Its hours are {aircraft.duty_hours.text}."
    place = (status and status.position) or aircraft.base
    if aircraft.day_only and place and is_night(place, now):
        return "It flies by day only, and it is night."
    return None


def why_last(presumed: Status, now: float, zone: tzinfo | None) -> str:
    return f"Asked last: it {presumed.note}, and is presumed unavailable{how_long(presumed, now, zone)}."


def hold_on(aircraft: Aircraft, base_holds: Mapping[str, Status], now: float) -> Status | None:
    hold = base_holds.get(aircraft.base_key) if base_holds else None
    return hold.as_of(now, 0) if hold else None


def how_long(status: Status, now: float, zone: tzinfo | None) -> str:
    """With a space before it. Empty for a report that only lapses."""
    if status.until is None:
        return " until further notice" * status.until_further_notice
    end = local_time(status.until, zone)
    return f" until {end:%H:%M}" + f" on {end:%b} {end.day}" * (status.until - now > _SAME_DAY_SECONDS)


def local_time(at: float, zone: tzinfo | None) -> datetime:
    """With no zone, the machine's own."""
    return datetime.fromtimestamp(at, UTC).astimezone(zone)


def _noted(status: Status) -> str:
    return f": {status.note}" if status.note else "."
