"""What the desks of `make surge` hear on a line, and the inputs that it tries."""

import contextlib
import json

import numpy as np

from benchmarks.surge import limits
from benchmarks.surge.listening import Glossary, Listener
from gateway.speech.audio import FRAME, RATE, ulaw_encode


def test_a_piece_is_heard_each_time_that_it_plays_to_its_end_and_not_otherwise(tmp_path):
    noise = np.random.default_rng(1)
    sounds = {text: noise.normal(0, 4000, RATE).astype(np.int16) for text in ("whole", "cut off", "never played")}
    with contextlib.closing(Glossary(tmp_path / "g")) as writer, contextlib.closing(Glossary(tmp_path / "g")) as reader:
        listener = Listener(reader)
        assert listener.hear(bytes(7)) == []
        for text, pcm in sounds.items():
            writer.write(text, pcm)
        line = ulaw_encode(np.concatenate([sounds["whole"], sounds["whole"], sounds["cut off"][: RATE // 2]]))
        heard = [text for start in range(0, len(line), FRAME) for text in listener.hear(line[start : start + FRAME])]
    assert heard == ["whole", "whole"]


def test_no_request_is_turned_away_for_the_size_of_its_body_alone():
    for name in ("every-field", "turndowns-50", "bad-needs", "accents", "unknown-fields"):
        body = limits.LIMITS[name].content()
        assert 30_000 < len(body) <= 256 * 1024
        assert json.loads(body)["incident"]
