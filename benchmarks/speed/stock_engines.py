"""faster-whisper and then Piper, each with its defaults. Runs in its own environment: see stock-requirements.txt.

For each line of input it prints the words in the clip, having replaced the clip with that line spoken.
"""

import sys
import wave

from faster_whisper import WhisperModel
from piper import PiperVoice


def main(model: str, voice: str, clip: str) -> None:
    whisper, piper = WhisperModel(model), PiperVoice.load(voice)
    for reply in sys.stdin:
        heard = "".join(segment.text for segment in whisper.transcribe(clip)[0])
        with wave.open(clip, "wb") as file:
            piper.synthesize_wav(reply.strip(), file)
        print(heard, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
