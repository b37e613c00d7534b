"""The center's list of landing zones and hospitals, which a request can name."""

import re
from functools import cached_property
from typing import Annotated, Literal

from gateway.dispatch.fields import WORD, Model, Name, Text, slug
from gateway.dispatch.position import Position, distance_nm
from gateway.dispatch.request import Details, Specialty

PlaceKind = Literal["landing_zone", "rendezvous", "hospital"]
PLACE_FIELDS = ("landing_zone", "destination")
FARTHEST_LANDING_ZONE_NM = 30
"""From the scene. Beyond it, "the high school" is more likely another high school."""
_SUFFIX = re.compile(r"(?<=.)_(lz|landing_zone|heliport|helipad|helistop)$")


def name_key(name: str) -> str:
    """A name without its case, punctuation and last "LZ" or "Heliport"."""
    return _SUFFIX.sub("", slug(name)).replace("_", "")


class Place(Model):
    name: Name
    """What a request calls it. Case, punctuation and a last "LZ" or "Heliport" do not matter."""
    kind: Annotated[PlaceKind, WORD]
    """What it is."""
    position: Position
    """Where it is, in [any usual notation](requests.md#positions). It must be inside the service area."""
    code: Text = None
    """A short name. No two places may share a name or a code."""
    services: tuple[Annotated[Specialty, WORD], ...] = ()
    """A hospital's specialties."""
    approved: bool = True
    """Whether its landing site is approved. A blank is no. Without the column, all are."""
    notes: Text = None
    """Its standing hazards, in a sentence. Providers are told them."""


class Places(Model):
    all: tuple[Place, ...] = ()

    @cached_property
    def _by_key(self) -> dict[str, Place]:
        return {name_key(text): each for each in self.all for text in (each.name, each.code) if text}

    def named(self, text: str | None) -> Place | None:
        """By its whole name or its code. A near miss is no match, since a pilot would be sent there."""
        return self._by_key.get(name_key(text)) if text and self.all else None

    def of(self, request: Details, field: str) -> Place | None:
        """The listed place that this field of the request stands for."""
        if field not in PLACE_FIELDS or not (place := self.named(getattr(request, field))):
            return None
        scene = request.location.coordinates
        too_far = field == "landing_zone" and scene and distance_nm(scene, place.position) > FARTHEST_LANDING_ZONE_NM
        return None if too_far else place

    def named_by(self, request: Details) -> dict[str, Place]:
        """The listed places that the request's fields stand for, by field."""
        return {field: place for field in PLACE_FIELDS if (place := self.of(request, field))}

    def closest_hospital(self, to: Position, specialty: Specialty | None) -> Place | None:
        """With an approved landing site, and the specialty if there is one."""
        suited = (
            each
            for each in self.all
            if each.kind == "hospital" and each.approved and (not specialty or specialty in each.services)
        )
        return min(suited, key=lambda each: distance_nm(to, each.position), default=None)
