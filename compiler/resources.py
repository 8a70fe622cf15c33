"""Where the templates and the catalogue are: inside the installed package, or beside its source."""

from pathlib import Path

PACKAGE = Path(__file__).parent


def folder(name: str) -> Path:
    installed = PACKAGE / name
    return installed if installed.is_dir() else PACKAGE.parent / name
