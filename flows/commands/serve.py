"""`syncbus serve`."""

import argparse
import os
import signal
import sys

from flows.options import Commands


def register(commands: Commands) -> None:
    description = (
        "Serve the Prefect deployment optimize-feed/nightly, which publishes the feeds of feeds/feeds.toml on a"
        " schedule. It joins the server in PREFECT_API_URL, or else starts one on loopback."
    )
    parser = commands.add_parser("serve", help="publish the listed feeds every night", description=description)
    parser.add_argument("--port", metavar="N", type=port, help="the port of the server to start (default: 4200)")
    parser.set_defaults(run=run)


def port(text: str) -> int:
    if not 0 < int(text) < 2**16:
        raise ValueError(text)
    return int(text)


def run(options: argparse.Namespace) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")  # Prefect reads them on import.

    from pipeline.nightly.config import read_feeds_file

    listed = read_feeds_file()

    from flows.serving import serve

    serve(listed, options.port)
