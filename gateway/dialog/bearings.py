"""The bearing from an aircraft to the scene, from true or magnetic north as the center has chosen."""

from functools import cache

from pygeomag import GeoMag
from pygeomag.wmm.wmm_2025 import WMM_2025

from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.position import heading

# The middle of the model's five years. Variation drifts by about a tenth of a degree a year, so no clock is needed.
_YEAR = 2027.5


def bearing(brief: Brief) -> str | None:
    """Three digits, from the north that `brief.policy.bearings` names."""
    scene = brief.request.location.coordinates
    if brief.bearing_deg is None or scene is None:
        return None
    magnetic = brief.policy.bearings == "magnetic"
    return heading(
        brief.bearing_deg - (_model().calculate(scene.latitude, scene.longitude, 0, _YEAR).d if magnetic else 0)
    )


@cache
def _model() -> GeoMag:
    return GeoMag(coefficients_data=WMM_2025)
