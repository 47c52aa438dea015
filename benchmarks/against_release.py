"""The wait for a result, against an earlier release: python -m benchmarks.against_release CHECKOUT PROFILE...

CHECKOUT is a folder with that release's source, as `git worktree add` makes it.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import in_turn, timed


def _abm(source: Path, cache: str | None, *arguments: str) -> dict[str, Any]:
    """Without a cache, it gets an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        settings = os.environ | {"NUMBA_CACHE_DIR": cache or empty, "PYTHONPATH": str(source)}
        command = [sys.executable, "-m", "abm", *arguments, "--json"]
        return dict(
            json.loads(subprocess.run(command, cwd=empty, env=settings, capture_output=True, check=True).stdout)
        )


def _laid_out(checkout: Path, folder: Path) -> Path:
    """As an installation has it, so that each release finds its own scenarios."""
    shutil.copytree(checkout / "abm", folder / "abm")
    shutil.copytree(checkout / "scenarios", folder / "abm" / "scenarios")
    return folder


def main(checkout: str, *profiles: str) -> None:
    """Print the seconds of both, and their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        checkouts = {"earlier": Path(checkout), "present": Path(__file__).parents[1]}
        sources = [_laid_out(each, Path(folder, name)) for name, each in checkouts.items()]
        before, now = in_turn(3, *(partial(_abm, each, None, "run", "daphnia-pulse") for each in sources))
        print(f"first run: {before:.0f} s and {now:.0f} s, {before / now:.2f} times as fast", flush=True)
        assessing = [partial(_abm, each, folder, "assess", "daphnia-food-limited") for each in sources]
        for assess in assessing if profiles else ():
            assess("--replicates", "2")
        for profile in map(Path, profiles):
            (before, _), (now, found) = (
                timed(partial(each, "--profile", str(profile.resolve()))) for each in assessing
            )
            print(
                f"{profile.name}: {before:.0f} s and {now:.0f} s, {before / now:.2f} times; {found['ep10']}", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
