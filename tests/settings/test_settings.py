"""The settings file: its forms, its messages, its page in the docs, and `syncbus init`."""

import re
import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel

from flows.cli import build_parser, main
from flows.cli.options import FLAGS, settings_from
from flows.demo_town import demo_town
from pipeline.errors import InputError
from pipeline.export.starter import starter_settings
from pipeline.gtfs.feed import read_feed
from pipeline.jobs.baseline import prepare_network
from pipeline.network.zones import find_zones
from pipeline.rules.rulebook import build_rules
from pipeline.settings import Settings, load_settings, setting_keys
from tests.town import Town, feeder_and_trunk

DOCS = Path(__file__).parents[2] / "docs"
TEXT = '# Süd\n[rules]\nmax_shift_minutes = 3\n[[rules.freeze]]\nroutes = ["Süd", 10]\nbetween = [07:00:00, "8:30"]'


def load(tmp_path, content):
    (tmp_path / "my.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(tmp_path / "my.toml")


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" = ", "\u00a0=\u00a0"),
    ],
)
def test_settings_read_the_same_however_they_are_saved(tmp_path, content):
    rules = load(tmp_path, content).rules
    assert (rules.max_shift_minutes, rules.freeze[0].routes) == (3, ("Süd", "10"))
    assert rules.freeze[0].between == ("07:00:00", "08:30:00")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[rules]\nmax_shfit_minutes = 3", 'did you mean "rules.max_shift_minutes"'),
        ("speed_kmh = 3", 'did you mean "walking.speed_kmh"'),
        ("[Rules]", 'did you mean "rules"'),
        ('[[rules.freeze]]\nroute = "1"', 'did you mean "rules.freeze[1].routes"'),
        ("[rules.routes.10]\nlayover = 3", 'did you mean "rules.routes.10.layover_minutes"'),
        ("[rules]\nmax_shift_minutes = -1", "rules.max_shift_minutes cannot be -1"),
        ("[rules]\nmax_shift_minutes = true", "not a switch"),
        ("[walking]\nspeed_kmh = nan", "walking.speed_kmh cannot be nan"),
        ("[walking]\nspeed_kmh = 4,5", "write a decimal point"),
        ("[calendar]\ndays = \u201cSat\u201d", "straight quotes"),
        ('[data]\nboardings = "C:\\Users\\x.csv"', "Windows path"),
        ("[rules]\nclock_face = True", "in lower case"),
        ('[calendar]\ndates = ["01/02/2030"]', "day or its month first"),
        ("[calendar]\nstart = 2030-02-01\nend = 2030-01-01", "is after end"),
        ("[[rules.freeze]]\nroutes = [1.10]", "in quotes"),
        ('[[rules.freeze]]\nbetween = ["8h", "9h"]', "write a time"),
        ("[[rules.freeze]]", "rules.freeze[1]: give routes"),
        ("[rules]\nmin_headway_minutes = 9\nmax_headway_minutes = 8", "min_headway_minutes (9) is above max_headway"),
        ("[[rules.connections]]\nmax_wait_minutes = 3", "needs from_route and to_route"),
        ('[[walking.times]]\nfrom_stop = "a"\nminutes = 1', "walking.times[1].to_stop is missing"),
        ('[input]\nencoding = "klingon"', "name a code page"),
        ("rules = 3", "it is a section"),
        ("version = 2", "version cannot be 2"),
    ],
)
def test_a_wrong_setting_is_named_with_its_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=f"my.toml.*{re.escape(message)}"):
        load(tmp_path, text)


def test_paths_start_from_the_file_and_flags_win(tmp_path):
    load(
        tmp_path, '[input]\nconnect_to = "rail.zip"\n[rules]\nmax_shift_minutes = 3\n[[zones.add]]\ngeojson = "a.json"'
    )
    command = ["optimize", "feed", "--out", "out", "--config", str(tmp_path / "my.toml")]
    settings = settings_from(build_parser().parse_args([*command, "--max-shift", "2", "--clock-face"]))
    assert (settings.rules.max_shift_minutes, settings.rules.clock_face) == (2, True)
    assert (settings.input.connect_to, settings.files()) == ((str(tmp_path / "rail.zip"),), [tmp_path / "a.json"])
    repeated = settings_from(build_parser().parse_args([*command, "--connect-to", "a", "--connect-to", "b"]))
    assert repeated.input.connect_to == ("a", "b")


def test_a_key_in_a_url_stays_out_of_the_results():
    settings = load_settings({"input": {"connect_to": "https://me:secret@example.org/rail.zip?key=secret"}})
    assert settings.model_dump(mode="json")["input"]["connect_to"] == ["https://example.org/rail.zip"]


def test_the_docs_list_every_setting_with_its_default_and_flag():
    rows = re.findall(r"^\| `([\w.]+)` \|([^|]*)\|", (DOCS / "settings.md").read_text(), re.MULTILINE)
    listed = {re.sub(r"\.(ROUTE|KIND)", "", key): default.strip(" `") for key, default in rows}
    keys = [re.sub(r"^zones\.\w+\.", "zones.ACTION.", key) for key in setting_keys()]
    assert set(listed) == {
        key for key in keys if not any(other.startswith(f"{key}.") for other in setting_keys() + keys)
    } - {"zones.add", "zones.merge", "zones.exclude"}
    flags = re.findall(r"^\| `(--[\w-]+)[^|]*\| `([\w.]+)` \|", (DOCS / "reference.md").read_text(), re.MULTILINE)
    assert dict(flags) == {flag: each[0] for flag, each in FLAGS.items()} | {"--decisions": "decisions.file"}
    for name, section in Settings():
        for key, value in section if isinstance(section, BaseModel) else ():
            if isinstance(value, int | float | str):
                assert tomllib.loads(f"x = {listed[f'{name}.{key}']}")["x"] == value, key


@pytest.mark.parametrize(
    "page",
    ["settings.md", "own-rules.md", "feeds.md", "holds.md"],
)
def test_the_examples_in_the_docs_are_valid(page):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        assert load_settings(tomllib.loads(example)) != Settings()


def switched_on(text):
    return load_settings(tomllib.loads(re.sub(r"(?m)^#(?!#)", "", text)))


def test_init_writes_a_file_that_changes_nothing_until_its_lines_are_switched_on(tmp_path, capsys):
    path = tmp_path / "syncbus.toml"
    assert main(["init", str(demo_town()), "--out", str(path)]) == 0
    assert load_settings(path).model_dump() == Settings().model_dump()
    settings = switched_on(path.read_text())
    _, network = prepare_network(read_feed(demo_town()), settings.input, settings.calendar)
    assert set(settings.rules.routes) == set(network.routes.route_id[network.routes.is_bus])
    assert build_rules(network, find_zones(network, settings.walking, settings.zones), settings.rules).upper.any()
    assert main(["init", str(demo_town()), "--out", str(path)]) == 2
    assert "exists already" in capsys.readouterr().err


def test_init_takes_any_names_and_a_feed_without_zones():
    town = (
        feeder_and_trunk()
        .route('a"\\\nb', route_long_name="x\n[search]\nseed = 9")
        .trip("t", 'a"\\\nb', "A 08:00, B 08:30")
    )
    text = starter_settings(town.feed())
    assert "hub stop: routes train, bus" in text
    assert (set(switched_on(text).rules.routes), switched_on(text).search.seed) == ({"bus", 'a"\\\nb'}, 0)
    assert switched_on(
        starter_settings(Town(A=(0, 0), B=(900, 0)).trip("t", "1", "A 08:00, B 08:30").feed())
    ).rules.freeze
