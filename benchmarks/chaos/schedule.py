"""Which faults a seed gives, for how long, and at which moment of a call each is aimed."""

import random
from dataclasses import dataclass

Kinds = dict[str, tuple[float, float]]
"""Each with the least and the most seconds for which it is held."""

_SHARED: Kinds = {
    "gateway_killed_for_long": (10, 13),
    "gateway_stopped": (0, 1),
    "gateway_paused_briefly": (1, 6),
    "asterisk_restarted": (0, 6),
    "asterisk_frozen": (3, 12),
    "asterisk_cut_off": (6, 14),
    "event_socket_closed": (0.5, 1),
    "event_socket_half_open": (9, 10),
    "trunk_refusing": (5, 8),
    "trunk_silent": (5, 8),
    "both_trunks_refusing": (6, 15),
    "both_trunks_silent": (6, 12),
    "disk_full": (4, 14),
}
BLOCKING: dict[str, Kinds] = {
    "sqlite": {
        "gateway_killed": (0, 1),
        "sqlite_locked": (3, 16),
        "gateway_paused": (10, 15),
        "gateway_killed_while_starting": (1, 4),
        "writes_fail": (4, 14),
        **_SHARED,
    },
    "nodes": {
        "lead_killed": (0, 2),
        "lead_paused": (7, 13),
        "postgres_cut_off_from_lead": (7, 13),
        "postgres_killed": (0, 6),
        "postgres_stopped": (2, 14),
        "postgres_frozen": (3, 12),
        "postgres_cut_off_from_standby": (6, 8),
        "standby_killed": (0, 1),
        "standby_paused": (6, 8),
        "both_asterisks_restarted": (2, 14),
        **_SHARED,
    },
}
"""One at a time. After each kind has had its turn, the first few are repeated most."""
BESIDE: Kinds = {
    "cad_down": (5, 14),
    "cad_hanging": (5, 14),
    "cad_rejecting": (5, 9),
    "twilio_down": (5, 14),
    "twilio_hanging": (5, 14),
    "clock_forward": (5, 14),
    "clock_back": (5, 14),
}
"""One at a time too, but overlapping the blocking ones."""
_SHORT = {
    "sqlite": ("gateway_killed", "asterisk_restarted", "disk_full", "cad_rejecting", "twilio_down", "clock_forward"),
    "nodes": ("lead_killed", "lead_paused", "postgres_killed", "cad_down", "twilio_hanging", "clock_back"),
}
# What a desk has just heard or pressed. The keys that commit a flight come up most.
MOMENTS = ("ringing", "answered", "about", "decision", "decision key", "eta key", "assigned", *["confirm key"] * 3)
_BLOCKING_SHARE = 0.54
_REPEATED = 3


@dataclass(frozen=True)
class Planned:
    kind: str
    blocks: bool
    calm: float
    """Seconds to wait first."""
    moment: str
    delay: float
    """Seconds after that moment."""
    seconds: float


def plan(seed: int, world: str, count: int) -> list[Planned]:
    luck = random.Random(f"{seed} {world}")
    blocking, beside, share = list(BLOCKING[world]), list(BESIDE), round(count * _BLOCKING_SHARE)
    first = luck.sample(blocking, len(blocking)) + blocking[:_REPEATED] * 2
    kinds = (first + luck.choices(blocking, k=share))[:share]
    kinds += (luck.sample(beside, len(beside)) * count)[: count - share]
    luck.shuffle(kinds)
    return [_planned(luck, world, kind) for kind in kinds]


def short_plan(seed: int, world: str) -> list[Planned]:
    luck = random.Random(f"{seed} {world}")
    return [_planned(luck, world, kind) for kind in _SHORT[world]]


def single(seed: int, world: str, kind: str) -> Planned:
    return _planned(random.Random(f"{seed} {world}"), world, kind)


def _planned(luck: random.Random, world: str, kind: str) -> Planned:
    calm, delay, seconds = luck.uniform(3, 8), luck.uniform(0, 0.5), luck.uniform(*(BLOCKING[world] | BESIDE)[kind])
    return Planned(kind, kind not in BESIDE, round(calm, 1), luck.choice(MOMENTS), round(delay, 2), round(seconds, 1))
