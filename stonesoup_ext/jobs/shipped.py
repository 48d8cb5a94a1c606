"""The studies and trackers that come with the package."""

from pathlib import Path


def shipped(kind: str) -> dict[str, Path]:
    """The studies or trackers by name. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    root = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted((root / kind).glob("*.yaml"), key=lambda p: p.stem)}
