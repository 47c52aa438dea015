"""What one tab may take of the machine."""

from collections.abc import Iterable

import abm
from abm.files.source import Source

MOST_AGENTS = 2_000_000
LARGEST_UPLOAD, MOST_HELD = 20_000_000, 60_000_000  # bytes
MOST_FILES = 250


def within_limit(sources: Iterable[Source]) -> None:
    """Refuse to hold more."""
    sizes = [len(each.content) for each in sources]
    if sum(sizes) > MOST_HELD or len(sizes) > MOST_FILES:
        raise abm.InputError(
            f"a tab holds at most {MOST_FILES} files and {MOST_HELD // 10**6} MB; use the command line"
        )
