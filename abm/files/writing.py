"""Saving results: whole or not at all, and never over earlier ones unasked."""

import datetime
import json
import math
import os
import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.cells import is_number

SUMMARY = "result.json"
# A result that enters an existing folder waits in a hidden one there, which has these three entries.
_STAGING, _NEW, _OLD, _INCOMING = ".saving-", "new", "old", "incoming.json"
_LONGEST_MOVE = 1.0  # s
_SPELLINGS = {
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **{"°": "deg", "±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "→": "->", "⁄": "/", "λ": "lambda"},
}


def ensure_free(folder: str | Path, overwrite: bool = False) -> Path:
    """Refuse a place that cannot take results, before any work is spent on them."""
    path = Path(folder).expanduser().resolve()
    recover(path)
    existing = next(place for place in (path, *path.parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: no permission to write here")
    if path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
        if not overwrite:
            raise InputError(f"{folder}: is not empty; choose another folder, or pass --overwrite")
        if not (path / SUMMARY).is_file():
            raise InputError(f"{folder}: holds files that are not saved results, so it is not overwritten")
    return path


@contextmanager
def new_folder(folder: str | Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch folder that takes the place of `folder` once it is complete.

    When overwriting, the files that the earlier result lists as its own go; any others stay.
    """
    path = ensure_free(folder, overwrite)
    staging = (path if path.exists() else path.parent) / f"{_STAGING}{uuid.uuid4().hex[:8]}"
    try:
        (staging / _NEW).mkdir(parents=True)
        yield staging / _NEW
        if path.exists():
            _move_into(staging, path)
        else:
            (staging / _NEW).rename(path)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror})") from None
    finally:
        _finish(staging, path)


def recover(folder: Path) -> None:
    """Put the earlier result back in a folder where saving was cut off half way."""
    for incoming in folder.glob(f"{_STAGING}*/{_INCOMING}"):
        deadline = time.monotonic() + _LONGEST_MOVE  # another program may be saving at this moment
        while incoming.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        _finish(incoming.parent, folder)


def _files_in(folder: Path) -> set[str]:
    if folder.is_symlink() or folder.parent.is_symlink():
        return set()
    return {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}


def _move(names: set[str], source: Path, target: Path, folder: Path) -> None:
    """The summary leaves `folder` first and enters it last, so a folder that has one is complete."""
    for name in sorted(names, key=lambda name: ((name == SUMMARY) == (target == folder), name)):
        try:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(target / name)
        except OSError as error:
            raise InputError(
                f"{folder / name}: cannot be replaced ({error.strerror}). "
                "If it is open in Excel or another program, close it and try again."
            ) from None


def _move_into(staging: Path, folder: Path) -> None:
    """Set the earlier files aside instead of deleting them, so that every move can be undone."""
    try:
        earlier = set(json.loads((folder / SUMMARY).read_bytes())["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        earlier = set()
    incoming = _files_in(staging / _NEW)
    write_whole(staging / _INCOMING, json.dumps(sorted(incoming)).encode())
    _move(_files_in(folder) & (earlier | incoming), folder, staging / _OLD, folder)
    _move(incoming, staging / _NEW, folder, folder)


def _finish(staging: Path, folder: Path) -> None:
    """Undo an incomplete move, and clear up. If this is cut off too, it can be done again."""
    if (staging / _INCOMING).exists() and not (folder / SUMMARY).exists():
        arrived = set(json.loads((staging / _INCOMING).read_bytes())) - _files_in(staging / _NEW)
        _move(arrived & _files_in(folder), folder, staging / _NEW, folder)
        _move(_files_in(staging / _OLD), staging / _OLD, folder, folder)
    with suppress(OSError):
        (staging / _INCOMING).unlink()
    shutil.rmtree(staging, ignore_errors=True)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files by their paths within a folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def write_whole(path: Path, content: bytes) -> None:
    """Write one file so that an interruption leaves all of it or none."""
    scratch = path.with_name(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(content)
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def spelled(letter: str) -> str:
    """A character in ASCII: a Greek letter by its name, and others without their accents."""
    if letter.isascii() or letter in _SPELLINGS:
        return _SPELLINGS.get(letter, letter)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    parts = unicodedata.normalize("NFKD", letter)
    if parts == letter:
        return letter.encode("ascii", "backslashreplace").decode()
    return "".join(spelled(part) for part in parts if not unicodedata.combining(part))


def readable(text: str, encoding: str) -> str:
    """Text with the characters that an encoding lacks spelled out. Columns stay in line where there is room."""

    def shown(cell: re.Match[str]) -> str:
        words = "".join(letter if letter.encode(encoding, "ignore") else spelled(letter) for letter in cell[1])
        return (words + cell[2][:2]).ljust(len(cell[0]))

    return re.sub(r"(\S+(?: \S+)*)( *)", shown, text)


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number(cell):
        return "'" + cell
    return cell


def _with_text(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    titled = table.rename(columns=change)
    return titled.apply(lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(change))


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as CSV. Text beyond ASCII gets the byte-order mark that Excel needs to show it."""
    text = _with_text(table, as_text).to_csv(index=False, lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def csv_table(path: Path) -> pd.DataFrame:
    """Read what `csv_bytes` wrote, with text as it was."""

    def as_given(cell: Any) -> Any:
        return cell[1:] if isinstance(cell, str) and cell.startswith("'") and as_text(cell[1:]) == cell else cell

    return _with_text(pd.read_csv(path, keep_default_na=False, na_values=[""]), as_given)


def plain(value: Any) -> Any:
    """A value made of JSON's types only, with None for what is not a finite number."""
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return plain(value.tolist())
    if isinstance(value, datetime.date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value
