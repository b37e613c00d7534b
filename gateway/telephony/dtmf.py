"""The filter that counts each key press once, though it may be reported twice, or late with the next."""

_BOUNCE_SECONDS = 0.08
_TWICE_REPORTED_SECONDS = 2.0


class DtmfFilter:
    """One call's keys. Each method says whether a report, read at `now`, is of a new press."""

    def __init__(self) -> None:
        self._last_event = ("", float("-inf"))
        self._lone_events: list[tuple[str, float]] = []
        self._lone_tones: list[tuple[str, float]] = []

    def event(self, key: str, released_at: float, now: float) -> bool:
        """`released_at` is by Asterisk's clock. By ours, presses that were read together would look like a bounce."""
        last_key, last_at = self._last_event
        if key == last_key and abs(released_at - last_at) < _BOUNCE_SECONDS:
            return False
        self._last_event = key, released_at
        return _is_new(key, now, self._lone_events, self._lone_tones)

    def tone(self, key: str, now: float) -> bool:
        """The tone detector has already passed over any bounce."""
        return _is_new(key, now, self._lone_tones, self._lone_events)


def _is_new(key: str, now: float, alike: list[tuple[str, float]], others: list[tuple[str, float]]) -> bool:
    """A press can come both as a tone and as an event. A report of one kind stands for at most one of the other."""
    for reports in (alike, others):
        reports[:] = [(each, at) for each, at in reports if now - at < _TWICE_REPORTED_SECONDS]
    if twin := next((report for report in others if report[0] == key), None):
        others.remove(twin)
        return False
    alike.append((key, now))
    return True
