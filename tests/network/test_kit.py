import subprocess
import sys

import pytest

PROGRAM = """
import sys
from pipeline.network.kit import gtfs_kit

assert "folium" not in sys.modules
import folium.plugins

assert sys.modules["gtfs_kit.stops"].fl.Map is folium.Map
assert sys.modules["gtfs_kit.stops"].fp.FastMarkerCluster is folium.plugins.FastMarkerCluster
"""


@pytest.mark.slow
def test_the_libraries_behind_gtfs_kits_maps_are_imported_only_when_used():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
