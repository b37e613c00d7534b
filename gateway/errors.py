"""Errors whose message is written for the person who must mend the cause."""

from pydantic import ValidationError


class InputError(ValueError):
    """A file, flag or setting is wrong. The message names it and the cause. Commands exit with 2."""


class SetupError(RuntimeError):
    """The machine lacks something. The message says how to get it. Commands exit with 1."""


def field_problems(error: ValidationError) -> list[tuple[str, str]]:
    """Each fault as (dotted field name, cause). The rejected value is left out: it may describe a patient."""
    problems = []
    for fault in error.errors(include_url=False, include_context=False, include_input=False):
        cause = {"extra_forbidden": "is not a known field", "missing": "is required"}.get(fault["type"], fault["msg"])
        problems.append((".".join(str(part) for part in fault["loc"]), cause.removeprefix("Value error, ")))
    return problems


def invalid(source: object, error: ValidationError) -> InputError:
    """The error to raise when the content of `source` fails validation."""
    problems = "; ".join(f"{field}: {cause}" if field else cause for field, cause in field_problems(error))
    return InputError(f"{source}: {problems}")
