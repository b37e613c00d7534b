"""The accuracy row for a desk that only presses keys, while its colleagues talk."""

from benchmarks.busy_desk import BusyDesk
from benchmarks.measuring import Bench, Figure, Row
from gateway.dialog.meaning import Question

CALLS = 40
_CALL: tuple[tuple[Question, int], ...] = (("readout", 5), ("decision", 1), ("eta", 1), ("confirm", 2))
_LONGEST_WAIT_S = 2.5


async def _measure(bench: Bench) -> list[Figure]:
    figures = []
    for greets, who in ((True, "after a greeting"), (False, "with no greeting")):
        numbers, overheard, held_up = bench.sample(range(CALLS)), [], []
        for number in numbers:
            desk, texts = BusyDesk(bench.hearing, bench.data, f"keyed {number}"), []
            if (waited_s := await desk.pick_up(greets=greets)) > _LONGEST_WAIT_S:
                held_up.append(f"call {number}: {waited_s:.1f} s")
            for question, sentences in _CALL:
                desk.listener.pressed()
                texts += [f"{question}: {text}" for text in await desk.hear_out(question, sentences)]
            desk.listener.close()
            overheard += [f"call {number}: {texts}"] if texts else []
        figures += [
            Figure(f"{who}: their talk taken for the desk's", len(overheard), len(numbers), None, 0.05, overheard),
            Figure(f"{who}: the gate held up for over {_LONGEST_WAIT_S} s", len(held_up), len(numbers), faults=held_up),
        ]
    return figures


ROWS = (Row("colleagues", "Keyed calls among colleagues", _measure, ("room",)),)
