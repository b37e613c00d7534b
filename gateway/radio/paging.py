"""Whose pagers an announcement opens. No I/O."""

from collections.abc import Iterable

from gateway.config.channels import RadioChannel, Tones
from gateway.dispatch.activation import zones_of
from gateway.dispatch.fields import slug
from gateway.dispatch.policy import Policy
from gateway.dispatch.request import Request
from gateway.dispatch.roster import plain


def tones_for(channel: RadioChannel, request: Request, policy: Policy) -> tuple[list[Tones], list[Tones]]:
    """The pairs to send, and those that would leave no time for the words."""
    zones = zones_of(request, policy)
    chosen = [
        channel.tones(page)
        for page in channel.page
        if not page.agencies or plain(request.agency) in map(plain, page.agencies)
        if not page.zones or zones & set(map(slug, page.zones))
    ]
    pairs = list(dict.fromkeys(chosen)) or channel.tones_for_others
    count = len(pairs)
    while channel.seconds_needed(pairs[:count]) > channel.max_transmit_seconds:
        count -= 1
    return pairs[:count], pairs[count:]


def unknown_zones(channel: RadioChannel, policies: Iterable[Policy]) -> list[str]:
    known = {slug(name) for policy in policies for zone in policy.zones for name in (zone.name, zone.kind) if name}
    return [zone for page in channel.page for zone in page.zones if slug(zone) not in known]
