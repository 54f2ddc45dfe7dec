"""Every setting of a run, with its default, and the TOML file that holds them."""

from pipeline.settings.demand import DataSettings, DemandSettings, TableSettings, table_choices
from pipeline.settings.holds import HoldSettings
from pipeline.settings.loading import SettingsSource, load_settings, nearest_key, setting_keys
from pipeline.settings.rules import RuleSettings
from pipeline.settings.sections import (
    CalendarSettings,
    DecisionSettings,
    InputSettings,
    SearchSettings,
    Settings,
    WalkingSettings,
    ZoneSettings,
)
from pipeline.settings.values import Section

__all__ = [
    "CalendarSettings",
    "DataSettings",
    "DecisionSettings",
    "DemandSettings",
    "HoldSettings",
    "InputSettings",
    "RuleSettings",
    "SearchSettings",
    "Section",
    "Settings",
    "SettingsSource",
    "TableSettings",
    "WalkingSettings",
    "ZoneSettings",
    "load_settings",
    "nearest_key",
    "setting_keys",
    "table_choices",
]
