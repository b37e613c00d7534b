"""Adds the console's pages to the HTTP application."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from gateway.web.console import (
    account,
    actions,
    admin,
    board,
    deliveries,
    fleet,
    live,
    manual,
    map,
    messages,
    new_request,
    reports,
    search,
    sign_in,
    single_sign_on,
    timeline,
)
from gateway.web.console.page_request import Console
from gateway.web.console.rendering import compile_templates


def add_console(app: FastAPI, console: Console) -> None:
    compile_templates()
    app.state.console = console
    for_coordinators = (board, live, new_request, actions, fleet, map, messages, deliveries)
    for module in (sign_in, single_sign_on, account, *for_coordinators, search, timeline, reports, admin):
        app.include_router(module.router, include_in_schema=False)
    app.state.manual = manual.Manual()
    app.include_router(manual.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
