"""What reaches a dialog from the line, and what it asks the line to do."""

from dataclasses import dataclass

from gateway.dialog.meaning import Question, Resemblance
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.events import Event


@dataclass(frozen=True)
class Signal:
    at: float
    """Seconds since the epoch, never going back within a call."""


class Connected(Signal):
    pass


class Waited(Signal):
    """The dialog's `wake_at` has come."""


@dataclass(frozen=True)
class HungUp(Signal):
    lost: bool = False
    """By a fault on our side, which is no answer of the provider's."""


class Beeped(Signal):
    pass


class WentDeaf(Signal):
    """The recognizer has failed or fallen behind."""


class VoiceBegan(Signal):
    """Exactly one `Heard` follows."""


class TakenOver(Signal):
    """A coordinator wants this call at the desk phone."""


class Held(Signal):
    """The far end has put us on hold, so nobody hears us."""


class Resumed(Signal):
    """The hold is over."""


class PassedOn(Signal):
    """The far end is transferring us: a phone rings on the line, or the line names another party."""


class DeskUnanswered(Signal):
    pass


class DeskJoined(Signal):
    pass


@dataclass(frozen=True)
class Played(Signal):
    """The far end has been played the sentence to its end."""

    id: int


@dataclass(frozen=True)
class Pressed(Signal):
    key: str


@dataclass(frozen=True)
class Heard(Signal):
    text: str
    began_at: float
    faint: bool = False
    seconds: float = 0
    resemblance: Resemblance | None = None
    """What the topic model makes of the text."""


@dataclass(frozen=True)
class Briefed(Signal):
    brief: Brief
    verdict: bool = False


@dataclass(frozen=True)
class Say:
    id: int
    text: str
    slow: bool = False


@dataclass(frozen=True)
class Prepare:
    """Sentences likely to be needed, in order, to synthesize while the phone rings."""

    texts: tuple[str, ...]


@dataclass(frozen=True)
class Hush:
    pass


@dataclass(frozen=True)
class Listen:
    question: Question | None


@dataclass(frozen=True)
class SendKeys:
    keys: str


@dataclass(frozen=True)
class Report:
    event: Event


@dataclass(frozen=True)
class CallDesk:
    """Ring the coordinator, say the briefing, and join the two. When either then hangs up, `HungUp` follows."""

    briefing: tuple[str, ...]


@dataclass(frozen=True)
class HangUp:
    pass


Action = Say | Prepare | Hush | Listen | SendKeys | Report | CallDesk | HangUp
