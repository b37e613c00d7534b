"""The reference to the HTTP routes. The console's own are left out, since they are no interface."""

import ast
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any, cast

from fastapi import APIRouter
from fastapi.routing import iter_route_contexts
from pydantic import BaseModel

from gateway.dispatch.cascade import staleness
from gateway.manual.models import HEADINGS, USUAL_LIMIT, Tables, default_of
from gateway.manual.pages import Entry, Page, Section, listed
from gateway.manual.source import docstring, modules_with
from gateway.store.keys import SCOPES
from gateway.web import actions, description
from gateway.web.app import create_app
from gateway.web.context import Context
from gateway.web.keys import needs
from gateway.web.problems import CAUSES

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_METHODS = ("get", "post", "put", "patch", "delete")
_LEFT_OUT = ("gateway.web.console", "gateway.drill")
_TABLES = Tables(like=[actions.Action], is_toml=False)
_INTRODUCTION = f"""\
Every route under `/v1` needs `Authorization: Bearer KEY`. Bodies are JSON, and times are ISO 8601. Later releases add
fields and values to replies: ignore those that you do not know. {USUAL_LIMIT}"""
_SCOPES = """\
A key may use a route if it has all the scopes that the route lists. The replies under `request` and `act` hold the
whole request, with its patient details, even for a key without `read`."""
_ERRORS = "They are RFC 9457 problem details. A 422 also has `errors[]`, each with a `field` and a `detail`."
_GROUPS = {
    "Requests": "Making requests, and reading them back.",
    "Actions": "Each returns the request as it now is. With `If-Match` and the request's `ETag`, an action gets 412 "
    "and does nothing if something that matters to it has happened since. `errors[]` then lists each change. "
    + docstring(staleness.matters),
    "The center": "Aircraft, alerts, calls, feeds and deliveries.",
    "Outside the API": "Monitoring, and the routes that Twilio, providers and partners use.",
}


def page() -> Page:
    scopes = [Entry(name, text) for name, text in SCOPES.items()]
    sections, routes = [Section("Scopes", _SCOPES, ("Scope", "Allows"), scopes)], _routes()
    for group, about in _GROUPS.items():
        sections.append(Section(group, about))
        sections += [_section(method, each) for (method, path), each in routes.items() if _group(method, path) == group]
    causes = [Entry(str(status), cause) for status, cause in CAUSES.items()]
    sections.append(Section("Errors", _ERRORS, ("Status", "Cause"), causes))
    return Page("routes.md", "HTTP routes", _INTRODUCTION, sections)


def _group(method: str, path: str) -> str:
    if not path.startswith("/v1/"):
        return "Outside the API"
    if method == "POST" and path.startswith("/v1/requests/{request_id}/"):
        return "Actions"
    return "Requests" if path.startswith(("/v1/requests", "/v1/incidents")) else "The center"


def _routes() -> dict[tuple[str, str], Any]:
    app = create_app(cast(Context, None))
    for module, tree in modules_with("APIRouter("):
        if not module.startswith(_LEFT_OUT):
            app.include_router(_made_at_start(module, tree))
    every = iter_route_contexts(app.routes)
    return {(method, str(each.path)): each for each in every for method in each.methods or () if method != "HEAD"}


def _made_at_start(module: str, tree: ast.Module) -> APIRouter:
    """The routes that a module makes only for a running gateway. Their declarations are run here, without one."""
    found = APIRouter()
    names = dict(vars(import_module(module)))
    functions = [each for each in ast.walk(tree) if isinstance(each, _Function)]
    for maker in functions:
        calls = [each for each in ast.walk(maker) if isinstance(each, ast.Call)]
        if made := next((each for each in calls if ast.unparse(each.func) == "APIRouter"), None):
            router = names["router"] = eval(ast.unparse(made), names)
            for call, handler in _declarations(maker, functions):
                arguments = ", ".join(map(ast.unparse, [*call.args, *call.keywords]))
                parameters = re.sub(r"^self(, )?", "", ast.unparse(handler.args))
                declared = f"@router.{cast(ast.Attribute, call.func).attr}({arguments})"
                exec(f"{declared}\nasync def handler({parameters}): {ast.get_docstring(handler) or ''!r}", names)
                names["handler"].source = ast.unparse(handler)
            found.include_router(router)
    return found


def _declarations(maker: _Function, functions: list[_Function]) -> Iterator[tuple[ast.Call, _Function]]:
    """Each `@router.get(...)` with its function, and each `router.get(...)(self.method)` with that method."""

    def declares(node: ast.AST) -> bool:
        return isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in _METHODS

    for node in ast.walk(maker):
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                yield from ((cast(ast.Call, each), node) for each in node.decorator_list if declares(each))
            case ast.Call(func=ast.Call() as call, args=[ast.Attribute(attr=name)]) if declares(call):
                yield call, next(each for each in functions if each.name == name)


def _section(method: str, route: Any) -> Section:
    checks = [each.dependency for each in route.dependencies if each.dependency.__module__ == needs.__module__]
    scopes = [scope for each in checks if (scope := inspect.getclosurevars(each).nonlocals.get("scope"))]
    body = _body(route) if method != "GET" else None
    is_request = body is not None and "nature" in body.model_fields
    facts = {
        "Scope": " and ".join(f"`{each}`" for each in scopes),
        "Answers": route.status_code,
        "Query": "; ".join(map(_parameter, route.dependant.query_params)),
        "Headers": listed(each.alias.title() for each in route.dependant.header_params),
        "Body": is_request and "a [request](requests.md)",
    }
    return Section(
        f"`{method} {route.path.replace(':path}', '}')}`",
        route.description or (docstring(body) if body and not is_request else ""),
        ("In the body", *HEADINGS[1:]),
        _TABLES.flattened(body) if body and not is_request else (),
        facts=" · ".join(f"**{name}** {value}" for name, value in facts.items() if value),
        level=3,
    )


def _parameter(parameter: Any) -> str:
    info = parameter.field_info
    default = default_of(info)
    default = f", by default {default}" if default.startswith("`") else default and f", {default}"
    return f"`{parameter.alias}` ({_TABLES.values(info.annotation, info.metadata)}{default})"


def _body(route: Any) -> type[BaseModel] | None:
    """Routes read their own bodies, so the model is the one that OpenAPI lists, or that the handler names."""
    source = getattr(route.endpoint, "source", None) or inspect.getsource(route.endpoint)
    named = re.search(r"\.body\(\w+, (\w+)\)", source)
    return description.BODIES_BY_PATH.get(route.path_format) or route.endpoint.__globals__.get(named and named[1])
