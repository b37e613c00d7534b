"""Weather reports and tracked positions in a coordinator's words."""

from gateway.dispatch.fixes import Fix
from gateway.dispatch.weather import Report

_TONES = {"MVFR": "busy", "IFR": "warn", "LIFR": "bad"}


def tone(report: Report) -> str:
    """No category is green: a station's good weather says nothing of the route."""
    return _TONES.get(report.category or "", "plain")


def conditions(report: Report) -> str:
    """The raw text, if the ceiling or the visibility is unknown."""
    if report.category is None:
        return report.raw
    parts = ["no ceiling" if report.no_ceiling else f"ceiling {report.ceiling_ft:,} ft"]
    parts += [f"visibility {report.visibility_bound or ''} {report.visibility_sm:.3g} SM", report.conditions]
    if report.wind_kt is not None:
        source = "variable" if report.wind_deg is None else f"{report.wind_deg:03}°T"
        parts.append(f"wind {source} at {report.wind_kt} kt" if report.wind_kt else "wind calm")
    parts.append(f"gusts {report.gust_kt} kt" if report.gust_kt else "")
    return " ".join(", ".join(filter(None, parts)).split())


def tracked(fix: Fix, now: float) -> str:
    speed = f"at {fix.speed_kt:.0f} kt" if fix.speed_kt is not None else "airborne" if fix.airborne else "on the ground"
    return f"{speed}, {max(0, now - fix.at):.0f} s ago"
