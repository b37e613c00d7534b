"""The [speech] table of the configuration. It imports no speech library."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Engine = Literal["whisper", "vosk"]

DEFAULT_MODELS: dict[Engine, str] = {"whisper": "openai/whisper-small", "vosk": "vosk-model-small-en-us-0.15"}


class SpeechSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    engine: Engine = "whisper"
    model: str | None = Field(default=None, min_length=1)
    """A model's name or folder. Left out, the engine's default."""
    voice: str = Field(default="en_US-ljspeech-medium", min_length=1)
    """A Piper voice's name, or its .onnx file."""
    rate: float = Field(default=1.0, ge=0.5, le=2.0)
    """Speaking rate: above 1 is faster."""
    workers: int = Field(default=2, ge=1, le=64)
    """Replies recognized at once. Each takes a core while it runs."""

    @property
    def model_name(self) -> str:
        return self.model or DEFAULT_MODELS[self.engine]
