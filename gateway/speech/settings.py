"""The [speech] table of the configuration. It imports no speech library."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Engine = Literal["whisper", "vosk"]

DEFAULT_MODELS: dict[Engine, str] = {"whisper": "openai/whisper-small", "vosk": "vosk-model-small-en-us-0.15"}


class SpeechSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    engine: Engine = "whisper"
    """The recognizer. Vosk needs the extra `vosk`, and its accuracy in English is unmeasured."""
    model: str | None = Field(default=None, min_length=1)
    """For Whisper, a name (`openai/whisper-small` by default; `-base` is faster and makes more mistakes) or a folder
    with a CTranslate2 `model.bin` and its `tokenizer.json`. For Vosk, a name (`vosk-model-small-en-us-0.15` by default)
    or an unpacked model's folder: use a small one, since the large ones ignore phrase lists."""
    voice: str = Field(default="en_US-ljspeech-medium", min_length=1)
    """A Piper voice's name, or an `.onnx` file with its `.onnx.json` beside it. Some voices forbid commercial use: read
    the model card."""
    rate: float = Field(default=1.0, ge=0.5, le=2.0)
    """Speaking rate: above 1 is faster."""
    workers: int = Field(default=2, ge=1, le=64)
    """Replies recognized at once. Each takes a core while it runs. With 1, a reply waits for any other call's that came
    just before it."""

    @property
    def model_name(self) -> str:
        return self.model or DEFAULT_MODELS[self.engine]
