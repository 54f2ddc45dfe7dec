"""The workbench's addresses. Each hands a request to the session, and all lie under one start's secret token."""

import json
import secrets
from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from flows.demo_town import demo_town
from flows.local_only import local_only
from pipeline.decisions.decisions import LONGEST_SHIFT_MINUTES, Answer, HoldDecision
from pipeline.errors import InputError, SyncbusError
from pipeline.workbench.bands import Word
from pipeline.workbench.following import StaleError
from pipeline.workbench.session import Session
from pipeline.workbench.state import page_of, state_of

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
}
"""The token is in the path, which no other server must learn. A cookie would go to every port of this machine."""
REFUSAL = "Open the address that `syncbus open` has printed. Each start has its own."

Text = Annotated[str, Body(embed=True)]
Number = Annotated[int, Body(embed=True, ge=0)]
Numbers = Annotated[list[Annotated[int, Body(ge=0)]], Body(embed=True)]
Minutes = Annotated[int, Body(embed=True, ge=-LONGEST_SHIFT_MINUTES, le=LONGEST_SHIFT_MINUTES)]


def workbench_app(session: Session, token: str, key: str = "") -> ASGIApp:
    """The `key` leads to the token once. A browser is started with it, as other users can read a command line."""
    app = FastAPI(openapi_url=None)
    for routes in (_reading(session), _changing(session)):
        app.include_router(routes, prefix=f"/{token}")
    app.add_exception_handler(StaleError, lambda _, error: _json({"fault": str(error)}, 409))
    for kind in (SyncbusError, OSError):
        app.add_exception_handler(kind, lambda _, error: _json({"fault": str(error)}, 400))
    app.add_exception_handler(RequestValidationError, lambda *_: _json({"fault": "the request is not understood"}, 422))
    keys = [key] if key else []

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        given = scope["path"].split("/")[1].encode(errors="replace") if scope["path"].startswith("/") else b""
        answer: ASGIApp = PlainTextResponse(REFUSAL, 403)
        if secrets.compare_digest(given, token.encode()):
            answer = app
        elif keys and secrets.compare_digest(given, keys[0].encode()):
            keys.clear()
            answer = RedirectResponse(f"/{token}/", headers=HEADERS)
        await answer(scope, receive, send)

    return local_only(guarded)


def _json(values: object, status: int = 200) -> Response:
    return Response(json.dumps(values, allow_nan=False, separators=(",", ":")), status, HEADERS, "application/json")


def _reading(session: Session) -> APIRouter:
    routes = APIRouter()

    @routes.get("/")
    def page() -> Response:
        return HTMLResponse(page_of(session).encode(errors="replace"), headers=HEADERS)

    @routes.get("/state")
    def state(turn: int = -1) -> Response:
        return _json(state_of(session, turn))

    @routes.get("/results/{name}")
    def result(name: str) -> Response:
        return FileResponse(session.result(name), headers=HEADERS)

    @routes.post("/pairings")
    def pairings(zone: Number, day: Number, connections: Annotated[list[list[int]], Body()]) -> Response:
        return _json(session.pairings(zone, day, connections))

    @routes.post("/mend")
    def mend(version: Text, breach: Annotated[int | None, Body()] = None) -> Response:
        return _json(session.rule_mend(version, breach))

    @routes.post("/ways")
    def ways(
        version: Text, zone: Number, from_line: Number, to_line: Number, day: Number, wait: Text, between: Text = ""
    ) -> Response:
        return _json(session.connection_mends(version, zone, (from_line, to_line), day, between, wait))

    @routes.post("/compare")
    def compare(first: Text, second: Text) -> Response:
        return _json(session.compare(first, second))

    return routes


def _changing(session: Session) -> APIRouter:
    """Each answers with the state that it leaves."""
    routes = APIRouter()

    def done(act: Callable[..., None], *arguments: object) -> Response:
        act(*arguments)
        return _json(state_of(session))

    @routes.post("/move")
    def move(version: Text, trips: Numbers, minutes: Minutes) -> Response:
        return done(session.move, version, trips, minutes)

    @routes.post("/put-back")
    def put_back(version: Text, trips: Numbers) -> Response:
        return done(session.move, version, trips, None)

    @routes.post("/change")
    def change(
        version: Text,
        words: Text,
        trips: Numbers,
        minutes: Annotated[list[Minutes], Body()],
        holds: Annotated[list[HoldDecision], Body()],
    ) -> Response:
        return done(session.change, version, words, trips, minutes, holds)

    @routes.post("/forget")
    def forget(version: Text, kind: Annotated[Literal["trips", "holds"], Body()], line: Number) -> Response:
        return done(session.forget, version, kind, line)

    @routes.post("/answer")
    def answer(
        version: Text,
        name: Text,
        answer: Annotated[Answer | None, Body()] = None,
        edits: Annotated[list[int] | None, Body()] = None,
    ) -> Response:
        return done(session.answer, version, name, answer, edits)

    @routes.post("/settings")
    def settings(version: Text, changes: Annotated[list[tuple[list[str], Any]], Body(min_length=1)]) -> Response:
        return done(session.set, version, changes)

    @routes.post("/bands")
    def bands(
        version: Text,
        bands: Numbers,
        word: Annotated[Word, Body()] = None,
        minutes: Annotated[float | None, Body()] = None,
    ) -> Response:
        return done(session.decide_bands, version, bands, word, minutes)

    @routes.post("/freeze")
    def freeze(version: Text, routes: Numbers) -> Response:
        return done(session.freeze, version, routes)

    @routes.post("/{action}-variant")
    def variant(action: Literal["keep", "open", "delete"], version: Text, name: Text) -> Response:
        act = {"keep": session.keep_variant, "open": session.open_variant, "delete": session.delete_variant}[action]
        return done(act, version, name)

    @routes.put("/files/{kind}")
    async def upload(kind: str, name: str, version: str, request: Request) -> Response:
        if not (size := request.headers.get("content-length", "")).isdecimal():
            raise InputError("a file must come with its length")
        place = await run_in_threadpool(session.place_for, kind, name, int(size))
        place.parent.mkdir(parents=True, exist_ok=True)
        place.touch(exist_ok=False)
        try:
            with place.open("wb") as file:
                async for part in request.stream():
                    file.write(part)
            return await run_in_threadpool(done, session.add, version, kind, place)
        except BaseException:
            place.unlink()
            raise

    @routes.post("/{action}")
    def plain(
        action: Literal["undo", "redo", "plan", "take-all", "hand-on", "cancel", "demo"], version: Text = ""
    ) -> Response:
        acts = {
            "undo": lambda: session.go(version, -1),
            "redo": lambda: session.go(version, 1),
            "plan": lambda: session.plan(version),
            "take-all": lambda: session.take_all(version),
            "hand-on": lambda: session.hand_on(version),
            "cancel": session.cancel,
            "demo": lambda: session.follower.open(str(demo_town())),
        }
        return done(acts[action])

    return routes
