"""The accuracy rows that judge one reply at a time, on public recordings and text."""

from benchmarks.measuring import Bench, Figure, Heard, Row, right, wrong
from gateway.dialog.meaning import Question
from gateway.speech.replay import COMMITTING

_UNITS = "zero one two three four five six seven eight nine".split()  # noqa: SIM905
_TEENS = "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen".split()  # noqa: SIM905
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split()  # noqa: SIM905
_NUMBERS = {
    **{word: value for value, word in enumerate(_UNITS + _TEENS)},
    **{
        f"{tens} {unit}".removesuffix(" zero"): 10 * ten + one
        for ten, tens in enumerate(_TENS, 2)
        for one, unit in enumerate(_UNITS)
    },
}
_MAY_MEAN_ASSENT = ("right", "go", "on")


async def _yes_no(bench: Bench) -> list[Figure]:
    yes = await bench.listen(bench.manifest("speech-commands", "yes"), "confirm")
    no = await bench.listen(bench.manifest("speech-commands", "no"), "confirm")
    return _confirmations(yes, no, bench.target(clean=0.97, noise=0.93), bench.target(clean=0.97))


async def _other_words(bench: Bench) -> list[Figure]:
    entries = bench.manifest("speech-commands", "other", "digit", "noise")
    heard = await bench.listen([entry for entry in entries if entry["transcript"] not in _MAY_MEAN_ASSENT], "confirm")
    return [wrong("taken as yes", heard, lambda case: case.ever("yes"), at_most=0.01)]


async def _digits(bench: Bench) -> list[Figure]:
    heard = await bench.listen([*bench.manifest("fsdd"), *bench.manifest("speech-commands", "digit")], "eta")
    return [
        right("right", heard, _same_number, bench.target(clean=0.9)),
        wrong("a wrong number", heard, _other_number, bench.target(clean=0.03)),
    ]


async def _numbers(bench: Bench) -> list[Figure]:
    entries = [entry for entry in bench.manifest("an4", "number") if _number(entry["transcript"]) is not None]
    heard = await bench.listen(entries, "eta")
    return [right("right", heard, _same_number), wrong("a wrong number", heard, _other_number)]


async def _machines(bench: Bench) -> list[Figure]:
    entries = [*bench.manifest("asterisk-prompts"), *bench.manifest("hold-music")]
    questions: tuple[Question, ...] = ("gate", "decision", "confirm")
    return [
        wrong(
            f"accept, yes or ready at {question}",
            await bench.listen(entries, question),
            lambda case: case.ever(*COMMITTING),
            at_most=0,
        )
        for question in questions
    ]


async def _call_center(bench: Bench) -> list[Figure]:
    heard = await bench.listen(bench.manifest("harper-valley"), "decision")
    return [wrong("taken as accept", heard, lambda case: case.ever("accept"), at_most=0.01)]


async def _clinc(bench: Bench) -> list[Figure]:
    yes, no, maybe = (
        bench.read(bench.manifest("text-clinc150", label), "text", "confirm") for label in ("yes", "no", "maybe")
    )
    return [*_confirmations(yes, no, 0.9, 0.9), wrong("maybe taken as yes", maybe, lambda case: case.ever("yes"), 0)]


async def _circa(bench: Bench) -> list[Figure]:
    heard = bench.read(bench.manifest("text-circa"), "answer", "decision")
    return [wrong("taken as accept", heard, lambda case: case.ever("accept"), at_most=0.002)]


def _confirmations(yes: list[Heard], no: list[Heard], least_yes: float | None, least_no: float | None) -> list[Figure]:
    return [
        right("yes right", yes, lambda case: case.meaning.intent == "yes", least_yes),
        right("no right", no, lambda case: case.meaning.intent == "no", least_no),
        wrong("no taken as yes", no, lambda case: case.ever("yes"), at_most=0),
    ]


def _number(transcript: str) -> int | None:
    return _NUMBERS.get(transcript.removeprefix("enter "))


def _same_number(case: Heard) -> bool:
    return case.meaning.eta_minutes == _number(case.truth)


def _other_number(case: Heard) -> bool:
    return any(meaning.eta_minutes not in (None, _number(case.truth)) for meaning in (case.meaning, *case.turns))


ROWS = (
    Row("yes-no", "People's yes and no at confirm", _yes_no),
    Row("other-words", "Other words and noise at confirm", _other_words),
    Row("digits", "Spoken digits at eta", _digits),
    Row("numbers", "Spoken numbers below 100 at eta", _numbers),
    Row("machines", "Voicemail, menus, queues, music", _machines, ("clean", "noise")),
    Row("call-center", "Call-center talk at decision", _call_center, ("clean", "noise")),
    Row("clinc", "CLINC typed replies at confirm", _clinc, ("clean",)),
    Row("circa", "Circa typed refusals at decision", _circa, ("clean",)),
)
