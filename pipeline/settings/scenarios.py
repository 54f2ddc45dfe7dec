"""Which scenarios run: the usual ones, or one for each of the user's files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.settings import Settings, load_settings

USUAL_RULES: dict[str, dict[str, Any]] = {
    **{f"shift-{minutes}": {"max_shift_minutes": minutes} for minutes in (2, 5, 10)},
    "clock-face": {"clock_face": True},
    "free-form": {"free_form": True},
    **{f"best-{percent}-percent": {"max_moved": f"{percent}%"} for percent in (10, 25, 50)},
}


def choose_scenarios(base: Settings, files: Sequence[Path]) -> dict[str, Settings]:
    """By name. Each scenario is the base with its own settings laid over it; a file's is named after the file."""
    layers = {} if files else {name: {"rules": rules} for name, rules in USUAL_RULES.items()}
    for file in files:
        name = file.stem.strip(". ")
        if not name or name.casefold() in map(str.casefold, layers):
            raise InputError(f"a scenario is named after its file, so {file} needs a name of its own")
        layers[name] = load_settings(file).model_dump(exclude_unset=True)
    values = base.model_dump(exclude_unset=True)
    return {name: load_settings(_laid_over(values, layer), origin=f"scenario {name}") for name, layer in layers.items()}


def _laid_over(base: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge. Any other value, a list too, replaces the base's."""
    merged = {name: _laid_over(base[name], layer[name]) for name in layer if isinstance(base.get(name), dict)}
    return {**base, **layer, **merged}
