"""What a listener reports about the far end. Times are seconds on the clock that the audio was fed with."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SpeechBegan:
    """Exactly one `Utterance` follows for each, in the same order.

    It is reported at once, even while the last turn is still being recognized, so that a reply is never acted on
    without knowing that the talker has gone on.
    """

    at: float


@dataclass(frozen=True)
class Utterance:
    text: str
    """Empty for a cough, noise, echo, a rejected decode, or talk while nothing was expected."""
    began_at: float
    ended_at: float
    confidence: float
    """From 0 to 1. A wrong word can come at full confidence."""
    faint: bool = False
    """Far quieter than this call's main talker: probably someone else in the room."""
    cut: bool = False
    """A piece of long talk. The talker has not stopped, and the next piece may take this one back."""
    uncertain: tuple[int, ...] = ()
    """Which words, counted from 0, the recognizer doubted."""


@dataclass(frozen=True)
class KeyTone:
    """A key that came as sound in the audio."""

    digit: str
    at: float


@dataclass(frozen=True)
class Beep:
    """A single steady tone, such as a voicemail's, has just ended."""

    at: float


@dataclass(frozen=True)
class Deaf:
    """The recognizer failed or fell behind. For the rest of this call, only keys and beeps are reported."""

    cause: str


Sound = SpeechBegan | Utterance | KeyTone | Beep | Deaf


@dataclass(frozen=True)
class Passage:
    """A stretch of a recording's transcript, in seconds from the recording's start."""

    text: str
    start_s: float
    end_s: float
    uncertain: tuple[int, ...] = ()
