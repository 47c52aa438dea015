"""The errors that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, line or key, and the cause."""


class ScenarioWarning(UserWarning):
    """Something to know before trusting a result. The same text is in the result's `warnings`."""


class CancelledError(Exception):
    """The caller asked for the work to stop."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the nearest known one or else all of them."""
    names = list(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"unknown {what} {name!r}; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"unknown {what} {name!r}; " + (f"choose from {', '.join(names)}" if names else "there are none")


@contextmanager
def about(key: str) -> Iterator[None]:
    """Put a key or file name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
