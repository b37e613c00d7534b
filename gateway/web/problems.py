"""Every error leaves as RFC 9457 problem details, unless the console has asked to show it as a page."""

import json
from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Self

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from gateway.dispatch.cascade.commands import Refused
from gateway.dispatcher import KeyReused
from gateway.errors import InputError, field_problems
from gateway.store.database import Unavailable

CAUSES = {
    400: "The body is not a JSON object.",
    401: "The key is missing, wrong or revoked.",
    403: "The key is not allowed this.",
    404: "Nothing has that id or name.",
    409: "The action does not fit the request as it stands. Nothing changed.",
    412: "The request has changed since the `If-Match`. Nothing changed.",
    413: "The body is too large.",
    422: "A field is missing, unknown or wrong, or a feed's message was refused.",
    429: "The key is over its rate. Wait for `Retry-After`.",
    500: "A fault in the gateway. Try again, or call by hand.",
    503: "The database is away, so this may not have been stored. Try again with the same `Idempotency-Key`, or call "
    "by hand.",
}
"""What each status means to a sender."""
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}
_MOST_ERRORS = 20
_LONGEST_NAME = 100
log = structlog.get_logger()


class Problem(Exception):
    def __init__(self, status: int, detail: str, errors: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.errors = errors

    @classmethod
    def in_field(cls, field: str, cause: str) -> Self:
        return cls.in_fields([(field, cause)])

    @classmethod
    def in_fields(cls, errors: Sequence[tuple[str, str]]) -> Self:
        """The first few, since a body can hold a fault in every other byte. A name may be any text."""
        first = [(field[:_LONGEST_NAME], cause) for field, cause in errors[:_MOST_ERRORS]]
        more = [f"and {len(errors) - len(first)} more"] * (len(errors) > len(first))
        return cls(422, "; ".join([*(f"{field}: {cause}" if field else cause for field, cause in first), *more]), first)


def as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case ValidationError():
            return Problem.in_fields(field_problems(error))
        case RequestValidationError():
            return Problem.in_fields([(str(fault["loc"][-1]), fault["msg"]) for fault in error.errors()])
        case InputError():
            return Problem(400, str(error))
        case KeyReused():
            return Problem.in_field("Idempotency-Key", "was already used for a different request")
        case Refused():
            return Problem(409, str(error))
        case HTTPException():
            return Problem(error.status_code, str(error.detail))
        case Unavailable():
            log.error("database_unavailable", cause=str(error))
            return Problem(
                503, "The database is unavailable, so this may not have been stored. Try again, or call by hand."
            )
    return Problem(500, "The gateway failed. Try again, or call by hand.")


async def _respond(request: Request, error: Exception) -> Response:
    problem = as_problem(error)
    as_page: Callable[[Problem], Response] | None = getattr(request.state, "problem_page", None)
    if as_page:
        return as_page(problem)
    content = {
        "type": "about:blank",
        "title": HTTPStatus(problem.status).phrase,
        "status": problem.status,
        "detail": problem.detail,
    }
    if problem.errors:
        content["errors"] = [{"field": field, "detail": cause} for field, cause in problem.errors]
    headers = _HEADERS.get(problem.status) or getattr(error, "headers", None)
    return _Json(content, problem.status, headers, "application/problem+json")


class _Json(JSONResponse):
    def render(self, content: object) -> bytes:
        """ASCII only: a field's name is echoed, and may hold half a surrogate pair."""
        return json.dumps(content).encode()


def handle_errors(app: FastAPI) -> None:
    known = (Problem, ValidationError, RequestValidationError, InputError, KeyReused, Refused, HTTPException)
    for kind in (*known, Unavailable, Exception):
        app.add_exception_handler(kind, _respond)
