"""Joins a template, its styles, its scripts, its data and the chart library into one file."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from pipeline.report.wording import FILTERS, file_name
from pipeline.study import Study

HERE = Path(__file__).parent
STYLES = ("page", "controls", "figures", "tables", "print")
COMMON_SCRIPTS = ("words", "elements", "charts")


def write_page(template: str, context: dict[str, Any], data: object, scripts: Sequence[str], path: Path) -> None:
    """`context` is for the template, and `data` for the scripts, which run in the order given."""
    templates = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(FILTERS)
    # With no "<" in it, no name from a feed can end the script element that holds the data.
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    page = templates.get_template(template).render(
        context,
        styles=_sources("styles/{}.css", STYLES),
        scripts=_sources("scripts/{}.js", [*COMMON_SCRIPTS, *scripts]),
        library=Markup(get_plotlyjs()),
        data=Markup(text),
    )
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def feed_context(study: Study) -> dict[str, Any]:
    """What the head of every page says about the feed."""
    names = [name for name in study.feed.table("agency").text("agency_name").unique() if name]
    title = f"{names[0]} and {len(names) - 1} other agencies" if len(names) > 2 else " and ".join(names)
    return {
        "title": title or file_name(study.feed.name),
        "dates": sorted(date for day in study.network.days for date in day.dates),
    }


def _sources(pattern: str, names: Sequence[str]) -> Markup:
    return Markup("\n".join((HERE / pattern.format(name)).read_text(encoding="utf-8") for name in names))
