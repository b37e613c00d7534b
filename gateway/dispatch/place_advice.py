"""Advice on where to land and where to take the patient. It never changes a request."""

from collections.abc import Iterator

from gateway.dispatch.policy import Advice, Policy
from gateway.dispatch.position import distance_nm
from gateway.dispatch.request import Details


def place_advice(request: Details, policy: Policy) -> Iterator[Advice]:
    yield from _landing_zone(request, policy)
    if policy.names_landing_zone_contact and not request.ground_contact:
        preset = policy.places.of(request, "landing_zone")
        if name := preset.name if preset else request.incident_name:
            contact = name if name.upper().endswith(" LZ") else f"{name} LZ"
            text = f'The landing-zone contact should answer to "{contact}". Enter it as the ground contact.'
            yield Advice(rule=policy.cite("names_landing_zone_contact"), text=text)
    if policy.advises_destination and request.purpose == "scene":
        for text in _destination(request, policy):
            yield Advice(rule=policy.cite("advises_destination"), text=text)


def _landing_zone(request: Details, policy: Policy) -> Iterator[Advice]:
    listed, scene = policy.places.named(request.landing_zone), request.location.coordinates
    if listed and scene and not policy.places.of(request, "landing_zone"):
        far = f"The listed {listed.name} is {distance_nm(scene, listed.position):.0f} nm from the scene"
        yield Advice(text=f"{far}, so providers are not given its position. Check the landing zone.")
    elif listed and not listed.approved:
        yield Advice(text=f"{listed.name} is not listed as an approved landing site.")


def _destination(request: Details, policy: Policy) -> Iterator[str]:
    places = policy.places
    if not any(each.kind == "hospital" for each in places.all):
        return
    chosen, zone = places.of(request, "destination"), places.of(request, "landing_zone")
    specialty = request.criteria.specialty or ("trauma" if request.criteria.red_trauma else None)
    care = f"{specialty.replace('_', ' ')} care" if specialty else ""
    if request.destination and not chosen:
        yield "The destination is not in the center's list, so its landing site was not checked."
    if chosen and not chosen.approved:
        yield f"{chosen.name} has no approved landing site."
    if chosen and specialty and specialty not in chosen.services:
        yield f"{chosen.name} is not listed for {care}."
    if not (start := zone.position if zone else request.location.coordinates):
        return
    wanted = f"hospital with {care} and an approved landing site" if care else "hospital with an approved landing site"
    if not (closest := places.closest_hospital(start, specialty)):
        yield f"The center's list has no {wanted}."
    elif closest != chosen:
        miles = f"{distance_nm(start, closest.position):.0f} nm from the {'landing zone' if zone else 'scene'}"
        unsure = "" if care else " The request does not say what care the patient needs."
        yield f"The closest {wanted} is {closest.name}, {miles}.{unsure} The pilot may deviate."
