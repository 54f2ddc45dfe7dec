"""Every command, flag, setting and API name of the release is still there. More may have been added."""

import inspect
import pkgutil
import tomllib
from functools import cache

import pytest

import syncbus
from flows.cli import build_parser, main
from tests.release.release import STORED, SURFACE, keys_of

parser = cache(build_parser)


def parsed(command, *flags):
    listed = SURFACE["commands"][command]
    required = [word for flag, kind in listed["flags"].items() if kind.get("required") for word in (flag, "given")]
    positionals = [name for name in listed["positionals"] if not name.startswith("[")]
    return vars(parser().parse_args([*command.split(), *positionals, *required, *flags]))


def ways_to_give(flag, kind):
    if "choices" in kind:
        return [[flag, choice] for choice in kind["choices"]]
    return [[flag, "3"] if "value" in kind else [flag]]


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [each.name if each.default is each.empty else f"{each.name}={each.default!r}" for each in listed]


def assert_takes_the_same_calls(function, old):
    new = parameters(function)
    assert new[: len(old)] == old
    assert all("=" in added for added in new[len(old) :])


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_takes_its_arguments_and_each_flag_sets_its_setting(command):
    listed, plain = SURFACE["commands"][command], parsed(command)
    if "[NAME]" in listed["positionals"]:
        assert "town" in parsed(command, "town").values()
    for flag, kind in listed["flags"].items():
        given = [parsed(command, *words) for words in ways_to_give(flag, kind)]
        changed = {name for options in given for name in options if options[name] != plain[name]}
        assert len(changed) == 1, flag
        if "setting" in kind:
            assert changed == {kind["setting"]}
        if "default" in kind:
            assert str(plain[changed.pop()]) == kind["default"]


def test_the_command_prints_its_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"syncbus {syncbus.__version__}\n"


def test_the_api_keeps_its_names_and_signatures():
    assert [name for name in SURFACE["api"]["names"] if not hasattr(syncbus, name)] == []
    assert issubclass(syncbus.InputError, syncbus.SyncbusError)
    for name, old in SURFACE["api"]["functions"].items():
        assert_takes_the_same_calls(getattr(syncbus, name), old)


@pytest.mark.slow
def test_a_deployment_still_finds_its_flow_and_parameters():
    flow = pkgutil.resolve_name(SURFACE["flow"]["entrypoint"])
    assert flow.name == SURFACE["flow"]["name"]
    assert_takes_the_same_calls(flow.fn, SURFACE["flow"]["parameters"])


def test_the_stored_files_use_every_setting_and_key_of_the_release():
    def alike(keys):
        """An area takes either stops or a map, so the three actions share their keys out."""
        return {f"zones.{key.split('.')[-1]}" if key.startswith("zones.") else key for key in keys}

    settings, listed = (
        tomllib.loads((STORED / "feeds" / name).read_text()) for name in ("settings.toml", "feeds.toml")
    )
    assert alike(SURFACE["settings"]) <= alike(key.replace(".van", "") for key in keys_of(settings))
    assert set(SURFACE["feeds_file"]["top"]) <= set(listed)
    assert set(SURFACE["feeds_file"]["feed"]) <= keys_of(list(listed["feeds"].values()))
