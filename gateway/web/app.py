"""The HTTP application. Everything under /v1 needs an API key."""

from fastapi import FastAPI

from gateway.cad.views import Json
from gateway.web import actions, calls, center, deliveries, description, overviews, provider, requests, sky
from gateway.web.context import Context
from gateway.web.headers import SafeHeaders
from gateway.web.problems import Problem, handle_errors
from gateway.web.reading import WritesFirst


def create_app(context: Context) -> FastAPI:
    app = FastAPI(title="Rotorcall", openapi_url=None)
    app.state.context = context
    handle_errors(app)
    app.add_middleware(SafeHeaders)
    app.add_middleware(WritesFirst)
    for module in (requests, actions, calls, center, overviews, deliveries, sky, description):
        app.include_router(module.router, prefix="/v1")
    app.include_router(provider.router)

    @app.get("/healthz")
    async def alive() -> Json:
        """Answers while the process does. Restart it only when this fails. It needs no key."""
        return {"status": "ok"}

    @app.get("/readyz")
    async def ready() -> Json:
        """200 if every check passes and the node is not stopping, with `checks` and `role` (`lead` or `standby`). A 503
        names what fails. It needs no key.

        | Check | Passes when |
        |---|---|
        | `asterisk` | At least one Asterisk answers over ARI, and on the lead its event socket is open |
        | `database` | A write commits within 3 s |
        | `engine` | On the lead, the cycle that keeps every deadline has finished within the last 15 s |
        | `speech` | The recognizer runs. Every 5 minutes it must also hear a sentence that the voice has just made |

        A trunk that is down raises an alert, and fails no check.
        """
        checks = await context.readiness()
        if failing := [name for name, passed in checks.items() if not passed]:
            raise Problem(503, f"Not ready: {', '.join(failing)}.")
        if context.role() == "draining":
            raise Problem(503, "Not ready: it is finishing its calls, and will then stop.")
        return {"status": "ok", "checks": checks, "role": context.role()}

    return app
