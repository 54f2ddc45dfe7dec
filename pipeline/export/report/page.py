"""Joins a template, its styles, its scripts and its data into one file."""

import json
import os
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from xstatic.pkg import leaflet

from pipeline.evaluation.savings import about, in_seconds, seconds
from pipeline.export.headline import headline, riders_helped, savings_of
from pipeline.export.hold_figures import MEET_NOTE
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.plurals import counted
from pipeline.version import VERSION

HERE = Path(__file__).parent
STYLES = ("page", "controls", "figures", "tables", "holds", "areas", "sheets", "app", "views", "proposals", "print")
COMMON_SCRIPTS = ("words", "elements", "drawing", "axes", "charts")


def write_page(template: str, context: dict[str, Any], data: object, scripts: Sequence[str], path: Path) -> None:
    path.write_text(page_text(template, context, data, scripts), encoding="utf-8", errors="replace", newline="\n")


def page_text(template: str, context: dict[str, Any], data: object, scripts: Sequence[str]) -> str:
    """`context` is for the template, and `data` for the scripts, which run in the order given."""
    # With no "<" in it, no name from a feed can end the script element that holds the data.
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    has_map = "map" in scripts
    return (
        _templates()
        .get_template(template)
        .render(
            context,
            styles=(_leaflet("css") if has_map else "") + _sources("styles/{}.css", STYLES),
            library=_leaflet("js") if has_map else "",
            scripts=_sources("scripts/{}.js", [*COMMON_SCRIPTS, *scripts]),
            data=Markup(text),
        )
    )


def _leaflet(kind: str) -> Markup:
    """From the package that ships it. A page that is one file has no source map beside it."""
    text = Path(leaflet.BASE_DIR, f"leaflet.{kind}").read_text(encoding="utf-8")
    return Markup(text.partition("//# sourceMappingURL")[0])


def feed_context(feed: Feed, network: Network) -> dict[str, Any]:
    """What the head of every page says about the feed."""
    names = [name for name in feed.table("agency").text("agency_name").unique() if name]
    title = f"{names[0]} and {len(names) - 1} other agencies" if len(names) > 2 else " and ".join(names)
    return {"title": title or file_name(feed.name), "dates": sorted(network.date_weights.keys() - network.past)}


@cache
def _templates() -> Environment:
    """They are kept compiled where Python keeps its own bytecode."""
    kept = HERE / "__pycache__"
    templates = Environment(
        bytecode_cache=FileSystemBytecodeCache(str(kept), f"%s.{VERSION}.jinja") if os.access(kept, os.W_OK) else None,
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update({each.__name__: each for each in (number, signed, percent, counted, sentence, file_name)})
    templates.filters["seconds"] = lambda minutes: number(None) if minutes is None else seconds(minutes)
    words = (headline, riders_helped, about, seconds, in_seconds, savings_of)
    templates.globals.update({each.__name__: each for each in words}, meet_note=MEET_NOTE)
    return templates


def _sources(pattern: str, names: Sequence[str]) -> Markup:
    return Markup("\n".join((HERE / pattern.format(name)).read_text(encoding="utf-8") for name in names))


def number(value: float | None, places: int = 0) -> str:
    """`scripts/words.js` writes figures alike, for what the page works out itself."""
    if value is None:
        return "\N{EN DASH}"
    return f"{round(value, places) + 0.0:,.{places}f}".replace("-", "\N{MINUS SIGN}")


def signed(value: float, places: int = 0) -> str:
    return "+" * (round(value, places) > 0) + number(value, places)


def percent(share: float | None, places: int = 0) -> str:
    return number(None) if share is None else f"{number(100 * share, places)}%"


def sentence(text: str) -> str:
    """With a capital first, and the rest as it is."""
    return text[:1].upper() + text[1:]


def file_name(source: str) -> str:
    """A page gets passed around, so it names no folder or host."""
    return re.split(r"[/\\]", source.rstrip("/\\"))[-1]
