"""The API's OpenAPI description. Routes read their own bodies, to refuse them better, so those are listed here."""

from fastapi import APIRouter, Request
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from gateway.cad.views import Json
from gateway.web.actions import BODIES, Action
from gateway.web.center import BaseHold, StatusReport
from gateway.web.keys import needs
from gateway.web.requests import NewIncident, NewRequest

router = APIRouter()
BODIES_BY_PATH: dict[str, type[BaseModel]] = {
    "/v1/requests": NewRequest,
    "/v1/incidents": NewIncident,
    "/v1/aircraft/{name}/status": StatusReport,
    "/v1/bases/{name}/hold": BaseHold,
    **{f"/v1/requests/{{request_id}}/{action}": model for action, model in BODIES.items()},
}
_FEEDS = ("/v1/feeds/{name}", "/v1/status-feed")
_PROBLEM = {"description": "RFC 9457 problem details", "content": {"application/problem+json": {}}}


@router.get("/openapi.json", dependencies=[needs("read", "aircraft")])
async def describe(http: Request) -> Json:
    """The routes under `/v1` and their bodies, as OpenAPI."""
    models: list[type[BaseModel]] = [Action, *BODIES_BY_PATH.values()]
    references, definitions = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )

    def operation(path: str, method: str, found: Json) -> Json:
        responses = {status: each for status, each in found["responses"].items() if status != "422"}
        found = found | {"responses": responses | {"default": _PROBLEM}}
        if method not in ("post", "put"):
            return found
        content = {"application/json": {"schema": references[BODIES_BY_PATH.get(path, Action), "validation"]}}
        if path in _FEEDS:
            content = {"text/plain": {"schema": {"type": "string"}}}
        return found | {"requestBody": {"required": True, "content": content}}

    whole = http.app.openapi()
    return {
        "openapi": whole["openapi"],
        "info": {"title": "Rotorcall", "version": "1"},
        "paths": {
            path: {method: operation(path, method, each) for method, each in methods.items() if method != "head"}
            for path, methods in whole["paths"].items()
            if path.startswith("/v1/")
        },
        "components": {
            "schemas": definitions["$defs"],
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"key": []}],
    }
