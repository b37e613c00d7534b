"""Reading an HTTP request's body, and no more of it than its limit."""

from urllib.parse import parse_qsl

from fastapi import HTTPException, Request

_LARGEST_BODY = 256 * 1024
_LARGEST_FORM = 64 * 1024


async def read_body(request: Request, limit: int = _LARGEST_BODY) -> bytes:
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > limit:
            raise HTTPException(413, f"The body is over the limit of {limit} bytes.")
    return bytes(data)


async def read_form(request: Request) -> dict[str, str]:
    body = await read_body(request, _LARGEST_FORM)
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
