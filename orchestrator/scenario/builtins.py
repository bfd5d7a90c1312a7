"""The scenarios that come with Motefield. Each file's first line describes it."""

from pathlib import Path

_FOLDER = Path(__file__).parent / "builtin"


def builtin_names() -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def builtin_text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
