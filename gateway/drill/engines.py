"""What a drill needs to hear and speak: the gateway's own models, and different ones for the desks."""

from dataclasses import dataclass

from gateway.config.grammars import load_grammar
from gateway.drill import asterisk_install
from gateway.drill.desk import DeskSpeech
from gateway.speech import models
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.speech.voice import Voice

DESK_SPEECH = SpeechSettings(model="openai/whisper-base", voice="en_US-john-medium")


@dataclass(frozen=True)
class Engines:
    """The Asterisk installation and speech models that drills share."""

    asterisk: asterisk_install.Installation
    hearing: Hearing
    voice: Voice
    desks: DeskSpeech


def load_engines() -> Engines:
    """Fetches whatever is missing. Several drills can share the result."""
    asterisk = asterisk_install.ensure()
    ours, phrases = SpeechSettings(), load_grammar().phrases
    for settings in (ours, DESK_SPEECH):
        models.fetch(settings)
    desks = DeskSpeech(Voice(DESK_SPEECH.voice), Hearing(DESK_SPEECH, phrases).recognize)
    return Engines(asterisk, Hearing(ours, phrases), Voice(ours.voice, ours.rate), desks)
