"""Versioned TOML files: cells, schemes, protocols and settings."""

import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from labprog.core.errors import LabprogError
from labprog.core.settings import Settings
from labprog.core.text import encoding_of

Document = TypeVar("Document", bound=Settings)
VERSION_KEY = "format_version"
MAX_BYTES = 16 * 2**20
_LINE_WIDTH = 100


def read_document(path: Path, schema: type[Document], what: str, version: int) -> Document:
    """Read and validate a file. `what` names its kind in messages; `version` is the newest this release knows."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise LabprogError(f"Cannot open the {what} {path}: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise LabprogError(f"{path} is over {MAX_BYTES >> 20} MB, too large to be a {what}. Check the path.")
    text = raw.decode(encoding_of(raw), errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    try:
        values = tomllib.loads(text.rstrip("\x1a\x00"))
    except tomllib.TOMLDecodeError as error:
        raise LabprogError(
            f"The {what} {path} is not valid TOML: {error}. Mend that line; numbers take a decimal point."
        ) from None
    found = values.pop(VERSION_KEY, 1)
    if type(found) is not int or not 1 <= found <= version:
        raise LabprogError(
            f"The {what} {path} has {VERSION_KEY} {found!r}; this labprog reads up to {version}. Update labprog."
        )
    return schema.checked(values, f"The {what} {path} is broken")


def write_document(path: Path, document: Settings, version: int, comment: str = "") -> None:
    """Save a file that `read_document` opens."""
    import tomlkit

    page = tomlkit.document()
    for line in comment.splitlines():
        page.add(tomlkit.comment(line))
    page.update(_readable({VERSION_KEY: version, **document.model_dump(mode="json", exclude_none=True)}))
    with replacing(path) as draft:
        draft.write_text(tomlkit.dumps(page), encoding="utf-8")


def _readable(value: Any) -> Any:
    """Put plain values before tables, as TOML needs, and fold long lists."""
    import textwrap

    import tomlkit

    if isinstance(value, dict):
        ordered = sorted(value.items(), key=lambda item: _is_table(item[1]))
        return {key: _readable(item) for key, item in ordered if item is not None}
    if _is_table(value):
        return [_readable(item) for item in value]
    if isinstance(value, list) and len(str(value)) > _LINE_WIDTH:
        if all(type(item) in (int, float) for item in value):
            lines = textwrap.wrap(", ".join(map(repr, value)), _LINE_WIDTH, break_on_hyphens=False)
            return tomlkit.array("[\n    " + "\n    ".join(lines) + ",\n]")
        rows = tomlkit.array()
        rows.extend(value)
        return rows.multiline(True)
    return value


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and bool(value) and isinstance(value[0], dict))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only once it is whole."""
    draft = path.parent / f".{os.getpid()}.{path.name}"
    try:
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise LabprogError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None
