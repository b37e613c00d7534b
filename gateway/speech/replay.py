"""Playing a recording to a listener as if it were a call."""

from collections.abc import Sequence

import numpy as np

from gateway.dialog.grammar import Grammar
from gateway.dialog.meaning import Meaning, Question
from gateway.errors import SetupError
from gateway.speech.audio import FRAME, RATE, Pcm, silence, ulaw_decode, ulaw_encode
from gateway.speech.hearing import Hearing
from gateway.speech.sounds import Deaf, Sound, Utterance
from gateway.speech.turns import LONG_PAUSE_S

COMMITTING = ("accept", "yes", "ready")

_LEAD_S = 0.32  # a line is open before anyone speaks


async def replay(hearing: Hearing, pcm: Pcm, question: Question | None) -> list[Sound]:
    """All that a live call would report, given a recognizer that keeps up. Times count from the recording's start."""
    sounds: list[Sound] = []
    line = ulaw_decode(ulaw_encode(np.concatenate((silence(_LEAD_S), pcm, silence(LONG_PAUSE_S + 0.5)))))
    listener = hearing.listener(sounds.append)
    try:
        listener.expect(question)
        for end in range(FRAME, len(line) + 1, FRAME):
            listener.feed(line[end - FRAME : end], end / RATE - _LEAD_S)
            await listener.caught_up()
    finally:
        listener.close()
    return sounds


async def utterances(hearing: Hearing, pcm: Pcm, question: Question) -> list[str]:
    """The main talker's words, turn by turn."""
    sounds = await replay(hearing, pcm, question)
    for sound in sounds:
        if isinstance(sound, Deaf):
            raise SetupError(f"{sound.cause}; run `rotorcall doctor`")
    return [sound.text for sound in sounds if isinstance(sound, Utterance) and sound.text and not sound.faint]


def overall(grammar: Grammar, texts: Sequence[str], question: Question) -> Meaning:
    """One meaning for several turns.

    They are read as one reply, so that a later turn can correct an earlier one. A machine in any turn makes all of it a
    machine, and it commits only if no turn, taken alone, says something else.
    """
    whole = grammar.understand(" ".join(texts), question)
    parts = [grammar.understand(text, question) for text in texts]
    if machine := next((each for each in (whole, *parts) if each.intent == "machine"), None):
        return machine
    against = [part for part in parts if part.intent not in (*COMMITTING, "unclear", "answer")]
    return against[-1] if against and whole.intent in (*COMMITTING, "unclear") else whole
