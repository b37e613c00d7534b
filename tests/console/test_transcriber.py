from types import SimpleNamespace

import pytest

from gateway.service.calls.transcriber import Transcriber


@pytest.mark.parametrize("fails", [False, True])
async def test_it_says_while_it_is_transcribing(floor, fails):
    seen = []

    async def transcribe(pcm):
        seen.append(transcriber.transcribing)
        if fails:
            raise RuntimeError
        return []

    await floor.flown()
    hearing = SimpleNamespace(healthy=True, transcribe=transcribe)
    transcriber = Transcriber(floor.dispatcher, hearing, floor.recordings)
    assert not transcriber.transcribing
    await transcriber.work()
    assert (seen, transcriber.transcribing) == ([True, True], False)
