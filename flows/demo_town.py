"""Where the demo town's feed is."""

from pathlib import Path


def demo_town() -> Path:
    """Inside this package once it is installed, and in `feeds/` in a checkout."""
    package = Path(__file__).parent
    return package / "demo-town" if (package / "demo-town").is_dir() else package.parent / "feeds" / "demo-town"
