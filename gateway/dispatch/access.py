"""What a key or a user is limited to: some jurisdictions, one provider, or nothing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from gateway.dispatch.jurisdictions import CENTER
from gateway.dispatch.roster import Aircraft
from gateway.errors import InputError


@dataclass(frozen=True)
class Access:
    """With neither field, everything. A provider belongs to no jurisdiction, so it is covered by none."""

    jurisdictions: tuple[str, ...] = ()
    provider: str | None = None
    """Its name or id, as the roster has it."""

    @classmethod
    def of(cls, jurisdictions: Iterable[str] | None = None, provider: str | None = None) -> Self:
        """From what a person typed, or a row holds."""
        names = tuple(sorted({each.strip().lower() for each in jurisdictions or () if each.strip()}))
        provider = (provider or "").strip() or None
        if names and provider:
            raise InputError("provider: cannot go with jurisdictions. Limit it to one or the other")
        return cls(names, provider)

    @property
    def is_limited(self) -> bool:
        return bool(self.jurisdictions or self.provider)

    def covers(self, jurisdiction: str) -> bool:
        """Whether that jurisdiction's requests may be read and acted on."""
        return jurisdiction in self.jurisdictions or not self.is_limited

    def includes(self, other: "Access") -> bool:
        """Whether it covers every request that the other does."""
        return not self.is_limited or (other.is_limited and all(map(self.covers, other.jurisdictions)))

    @property
    def home(self) -> str:
        """Whose desk hears of its troubles: with several jurisdictions or none, the center's."""
        return self.jurisdictions[0] if len(self.jurisdictions) == 1 else CENTER

    def covers_aircraft(self, aircraft: Aircraft) -> bool:
        """The fleet is shared by all jurisdictions. A provider has only its own."""
        return not self.provider or aircraft.belongs_to(self.provider)

    def __str__(self) -> str:
        return f"provider {self.provider}" if self.provider else ", ".join(self.jurisdictions) or "everything"


EVERYTHING = Access()
