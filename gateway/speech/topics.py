"""The topic model: which fact a question is about, for wordings that the grammar does not know.

A sentence becomes a vector by all-MiniLM-L6-v2, and is compared with example questions. It is an aid: without it,
calls go on by the grammar alone.
"""

import asyncio
import re
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, cast

import numpy as np
import structlog
from numpy.typing import NDArray

from gateway.dialog.meaning import Fact, Resemblance
from gateway.errors import SetupError
from gateway.files import cache_dir
from gateway.speech.models import Model

_REPOSITORY = "Xenova/all-MiniLM-L6-v2"
_FILES = ("tokenizer.json", "onnx/model_quantized.onnx")
_NO_FACT = "none"
_MOST_CHARACTERS = 240
_LONGEST_WAIT_S = 0.5
_RIDGE = 0.4
_NEIGHBOURS = 2
# The least similarity to a fact's nearest examples, and the least lead over talk that asks for none.
_WHEN_ASKED = (0.36, -0.02)
_OTHERWISE = (0.52, 0.10)
_FILLERS = re.compile(r"(?i)^(?:\s*\b(?:okay|ok|yeah|so|and|hey|well|oh|sorry|alright|uh|um)\b)+|\b(?:uh|um|ah)\b")
log = structlog.get_logger()


def topic_model() -> Model:
    def download(target: Path, scratch: Path) -> None:
        from huggingface_hub import hf_hub_download

        for file in _FILES:
            Path(hf_hub_download(_REPOSITORY, file, local_dir=scratch)).rename(target / Path(file).name)

    return Model(f"the topic model {_REPOSITORY}", cache_dir() / "models" / "all-MiniLM-L6-v2", download)


class TopicModel:
    """Names no fact until it is loaded. `load` and `resemblance` block; `start` and `consult` do the same without."""

    def __init__(self, examples: Mapping[str, Sequence[str]]) -> None:
        self._examples = examples
        self._vectors: dict[str, NDArray[np.float32]] = {}
        self._thread = ThreadPoolExecutor(1, "topics")

    @property
    def loaded(self) -> bool:
        return bool(self._vectors)

    def load(self) -> None:
        """Fetch it if need be. Raises SetupError."""
        from tokenizers import Tokenizer

        from gateway.speech.onnx import open_session

        tokenizer, weights = (topic_model().get() / Path(file).name for file in _FILES)
        self._session = open_session(weights)
        try:
            loaded: Any = Tokenizer.from_file(str(tokenizer))
        except Exception as error:  # the library raises plain Exception
            raise SetupError(f"{tokenizer}: cannot be loaded: {error}. Delete its folder to fetch it again.") from error
        self._tokenizer = loaded.compile() if hasattr(loaded, "compile") else loaded  # a step of its own since 1.0
        self._learn()

    def start(self) -> None:
        """Load it in the background, so that neither a download nor its failure holds up a call or a shutdown."""

        def fetch_and_load() -> None:
            try:
                topic_model().get()
                self._thread.submit(self.load).result()
            except (SetupError, RuntimeError) as error:  # the latter if the process is ending
                log.warning("going_on_without_topic_model", cause=str(error))

        threading.Thread(target=fetch_and_load, name="topics-fetch", daemon=True).start()

    async def consult(self, text: str) -> Resemblance | None:
        """None if it cannot say at once, whatever the cause."""
        if not self.loaded:
            return None
        try:
            return await asyncio.wait_for(
                asyncio.wrap_future(self._thread.submit(self.resemblance, text)), _LONGEST_WAIT_S
            )
        except Exception as error:
            log.warning("topic_model_failed", cause=type(error).__name__)
            return None

    def resemblance(self, text: str) -> Resemblance:
        if not self.loaded:
            return Resemblance()
        vector = self._embed(text)
        fact = self._facts[int((vector @ self._weights).argmax())]
        near, nothing = (np.sort(self._vectors[name] @ vector)[-_NEIGHBOURS:].mean() for name in (fact, _NO_FACT))
        likely, sure = (bool(near >= least and near - nothing >= lead) for least, lead in (_WHEN_ASKED, _OTHERWISE))
        return Resemblance(cast(Fact, fact), sure) if likely else Resemblance()

    def _learn(self) -> None:
        """Ridge regression tells the facts apart. The nearest examples only say how likely its choice is."""
        vectors = {name: np.stack([self._embed(each) for each in texts]) for name, texts in self._examples.items()}
        self._facts = [name for name in vectors if name != _NO_FACT]
        known = np.concatenate([vectors[name] for name in self._facts])
        labels = np.repeat(np.eye(len(self._facts)), [len(vectors[name]) for name in self._facts], axis=0)
        self._weights = np.linalg.solve(known.T @ known + _RIDGE * np.eye(known.shape[1]), known.T @ labels)
        self._vectors = vectors

    def _embed(self, text: str) -> NDArray[np.float32]:
        """Without punctuation, which recognizers write at whim."""
        plain = re.sub(r"[^\w']+", " ", text[:_MOST_CHARACTERS].replace("’", "'"))
        tokens = self._tokenizer.encode(_FILLERS.sub(" ", plain))
        ids = np.array([tokens.ids[: sum(tokens.attention_mask)]], dtype=np.int64)  # without the padding
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        vector = self._session.run(None, inputs)[0][0].mean(axis=0)
        return cast(NDArray[np.float32], vector / np.linalg.norm(vector))
