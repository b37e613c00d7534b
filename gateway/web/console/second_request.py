"""A second request for an open incident, beside the values that the open request has."""

from dataclasses import dataclass

from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.cascade.state import Mission
from gateway.store import chain
from gateway.web.console import request_fields


@dataclass(frozen=True)
class SecondRequest:
    alert: Alert
    rows: list[tuple[str, str, str]]
    """A label, the open request's value, and the second's."""

    @property
    def fingerprint(self) -> str:
        """Of what was shown. A third request can replace the alert's values while it still rings."""
        return chain.checksum(self.rows)


def differing(mission: Mission) -> list[SecondRequest]:
    """Those that still differ, newest first, whether or not their alert was acknowledged. A repeat is listed once."""
    found: list[SecondRequest] = []
    for alert in reversed(mission.alerts):
        if alert.proposed and not mission.ended:
            rows = request_fields.side_by_side(mission.request, mission.request.amended(alert.proposed))
            if rows and all(rows != each.rows for each in found):
                found.append(SecondRequest(alert, rows))
    return found


def named(mission: Mission, alert_id: str) -> SecondRequest | None:
    return next((each for each in differing(mission) if each.alert.id == alert_id), None)
