"""A session as its page has it: the page itself, and the state that it is told after each change."""

import shlex
from typing import Any

import tomlkit

from pipeline.export.folder import RESULTS
from pipeline.export.report.page import page_text
from pipeline.workbench.draft import Draft
from pipeline.workbench.proposals import answer_of
from pipeline.workbench.session import Session
from pipeline.workbench.setup import MOST_UPLOAD_BYTES


def state_of(session: Session, known_turn: int = -1) -> dict[str, Any]:
    """Only the work's progress, for one who knows this turn already."""
    with (follower := session.follower).lock:
        follower.catch_up()
        draft, work = follower.draft, follower.work.shown() if follower.work else None
        state = {"turn": follower.turn, "stamp": draft.opened.stamp if draft else None, "work": work}
        if known_turn == follower.turn:
            return state
        state |= {"version": session.folder.step.version, "most_bytes": MOST_UPLOAD_BYTES}
        state |= {"is_loading": bool(follower.loading), "fault": follower.fault}
        return state | draft.opened.shown | draft.shown | _shown(session, draft) if draft else state


def page_of(session: Session) -> str:
    with (follower := session.follower).lock:
        state, folder = state_of(session), session.folder
        if follower.draft is None:
            context = {"title": "Syncbus", "served": True, "folder": folder.path}
            return page_text("workbench/start.html", context, {"state": state}, ["server", "start"])
        words = ["syncbus", "apply", follower.source_name, folder.decisions, "--config", folder.settings]
        decisions = tomlkit.item(folder.decisions.resolve().as_posix()).as_string()
        context = {
            "settings_file": folder.settings,
            "results_folder": folder.path / RESULTS,
            "same_command": shlex.join(map(str, [*words, "--out", folder.path / RESULTS])),
            "nightly_line": f"decisions = {{ file = {decisions}, only_taken = true }}",
        }
        return follower.draft.opened.report.served(context, state)


def _shown(session: Session, draft: Draft) -> dict[str, Any]:
    planned = None
    if (kept := session.planned).get("numbering") == draft.opened.numbering:
        planned = {"reason": kept["reason"], "is_stale": kept["stamp"] != draft.opened.valued_under}
    return {
        "to_undo": session.folder.to_undo,
        "to_redo": session.folder.to_redo,
        "proposals": [each | {"answer": answer_of(draft, each)} for each in session.proposals(draft)],
        "planned": planned,
        "variants": [{"name": name, "is_shown": text == draft.text} for name, text in session.variants.texts().items()],
        "refused": session.refused,
        "results": session.current_results(),
    }
