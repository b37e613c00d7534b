"""A Pipecat telephone bot, laid out as `pipecat init` writes one. Runs in its own environment: peer-requirements.txt.

Silero, the turn model, Whisper and Piper keep Pipecat's defaults. Fixed replies stand in for the language model, and so
take no time. It prints what it heard before each.
"""

# mypy: disable-error-code="import-not-found, misc"

import asyncio
import itertools
import sys
from pathlib import Path

from loguru import logger
from pipecat.audio.utils import create_stream_resampler, pcm_to_ulaw, ulaw_to_pcm
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.frames.frames import Frame, InputAudioRawFrame, LLMContextFrame, OutputAudioRawFrame, TTSSpeakFrame
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineParams, PipelineWorker
from pipecat.processors.aggregators.llm_context import LLMContext
from pipecat.processors.aggregators.llm_response_universal import LLMContextAggregatorPair, LLMUserAggregatorParams
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.serializers.base_serializer import FrameSerializer
from pipecat.services.piper.tts import PiperTTSService
from pipecat.services.whisper.stt import WhisperSTTService
from pipecat.transports.websocket.client import WebsocketClientParams, WebsocketClientTransport
from pipecat.workers.runner import WorkerRunner

_LINE_RATE = 8000
_WHISPER_RATE = 16_000  # its Whisper service does not resample


class Ulaw(FrameSerializer):
    def __init__(self) -> None:
        super().__init__()
        self._in, self._out = create_stream_resampler(), create_stream_resampler()

    async def serialize(self, frame: Frame) -> bytes | None:
        if not isinstance(frame, OutputAudioRawFrame):
            return None
        return bytes(await pcm_to_ulaw(frame.audio, frame.sample_rate, _LINE_RATE, self._out))

    async def deserialize(self, data: str | bytes) -> Frame | None:
        pcm = await ulaw_to_pcm(data, _LINE_RATE, _WHISPER_RATE, self._in) if isinstance(data, bytes) else None
        return InputAudioRawFrame(pcm, _WHISPER_RATE, 1) if pcm else None


class Replies(FrameProcessor):
    def __init__(self, replies: list[str]) -> None:
        super().__init__()
        self._replies = itertools.cycle(replies)

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, LLMContextFrame):
            print(frame.context.get_messages()[-1]["content"], flush=True)
            frame = TTSSpeakFrame(next(self._replies))
        await self.push_frame(frame, direction)


async def main(uri: str, model: str, voice: str, opening: str, *replies: str) -> None:
    logger.remove()
    logger.add(sys.stderr, level="ERROR")
    line = WebsocketClientParams(audio_in_enabled=True, audio_out_enabled=True, add_wav_header=False, serializer=Ulaw())
    transport = WebsocketClientTransport(uri, line)
    stt = WhisperSTTService(settings=WhisperSTTService.Settings(model=model))
    tts = PiperTTSService(download_dir=Path(voice).parent, settings=PiperTTSService.Settings(voice=Path(voice).stem))
    # At the default of 5 s it would give up on a slow Whisper, and then wait again once the words had come.
    turns = LLMUserAggregatorParams(vad_analyzer=SileroVADAnalyzer(), user_turn_stop_timeout=60)
    user, assistant = LLMContextAggregatorPair(LLMContext(), user_params=turns)
    worker = PipelineWorker(
        Pipeline([transport.input(), stt, user, Replies(list(replies)), tts, transport.output(), assistant]),
        params=PipelineParams(audio_in_sample_rate=_WHISPER_RATE, audio_out_sample_rate=_LINE_RATE),
    )
    await worker.queue_frame(TTSSpeakFrame(opening))
    runner = WorkerRunner()
    await runner.add_workers(worker)
    print(flush=True)
    await runner.run()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
