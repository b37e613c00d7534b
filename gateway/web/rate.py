"""A limit on how often something may happen, so that a CAD stuck in a loop cannot starve the calls."""

from dataclasses import dataclass

PER_SECOND = 100
BURST = 1000


@dataclass
class Allowance:
    """A token bucket. By default, that of one key."""

    left: float = BURST
    counted_at: float | None = None
    per_second: float = PER_SECOND
    burst: float = BURST

    def spend(self, now: float) -> bool:
        elapsed = 0 if self.counted_at is None else now - self.counted_at
        self.left, self.counted_at = min(self.burst, self.left + elapsed * self.per_second), now
        if self.left < 1:
            return False
        self.left -= 1
        return True
