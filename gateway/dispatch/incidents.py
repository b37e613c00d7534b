"""Whether two reports are of one incident. Agencies number their own, so a number alone is no identity."""

from dataclasses import dataclass
from enum import Enum, auto

from gateway.dispatch.fields import slug
from gateway.dispatch.position import distance_nm
from gateway.dispatch.request import Details, Location

# Two callers, or a caller and a tower's fix, can put one crash this far apart.
_SAME_PLACE_NM = 2
_OTHER_PLACE_NM = 10


class Match(Enum):
    """With a doubtful match the gateway acts on what is probable, and asks a coordinator at once."""

    SAME = auto()
    PROBABLY_SAME = auto()
    """The same agency gives another place, as when it corrects a position."""
    PROBABLY_OTHER = auto()
    """Another agency gives a place that is neither clearly the same nor clearly far away."""
    OTHER = auto()

    @property
    def is_same(self) -> bool:
        return self in (Match.SAME, Match.PROBABLY_SAME)


@dataclass(frozen=True)
class Report:
    versions: tuple[Details, ...]
    """As first sent and as amended, since a retry may be older than an amendment."""
    cad_id: str | None = None
    """A feed's name, a colon, and its CAD's unique id for the incident."""


def compare(known: Report, new: Report) -> Match:
    if known.versions[0].incident.casefold() != new.versions[0].incident.casefold():
        return Match.OTHER
    if known.cad_id and new.cad_id and known.cad_id.partition(":")[0] == new.cad_id.partition(":")[0]:
        return Match.SAME if known.cad_id == new.cad_id else Match.OTHER
    pairs = [(ours, theirs) for ours in known.versions for theirs in new.versions]
    gaps = [gap for ours, theirs in pairs if (gap := gap_nm(ours.location, theirs.location)) is not None]
    if gaps and min(gaps) <= _SAME_PLACE_NM:
        return Match.SAME
    if any(slug(ours.agency) == slug(theirs.agency) for ours, theirs in pairs):
        return Match.PROBABLY_SAME
    return Match.OTHER if gaps and min(gaps) > _OTHER_PLACE_NM else Match.PROBABLY_OTHER


def gap_nm(here: Location, there: Location) -> float | None:
    """None if it cannot be told. Coordinates decide where both have them, since every town has a Main Street."""
    if here.coordinates and there.coordinates:
        return distance_nm(here.coordinates, there.coordinates)
    return 0 if here.description and slug(here.description) == slug(there.description or "") else None
