"""`abm matrix`: analyse projection matrices and life tables."""

from collections.abc import Sequence
from pathlib import Path

from abm.analytic.matrix import Matrix
from abm.analytic.matrix_sources import MatrixLike, entries_of, set_against
from abm.commands.matrix_result import MatrixResult
from abm.errors import InputError, about
from abm.scenario.scenario import Scenario


def matrix(
    files: MatrixLike | Sequence[MatrixLike],
    control: MatrixLike | None = None,
    *,
    fertility: str | Path | None = None,
    share: float = 0.95,
    seed: int = 1,
) -> MatrixResult:
    """Analyse projection matrices, life tables, individual records, or the matrix of a scenario.

    Args:
        files: One or several of those.
        control: The same, for an LTRE; or the name of a treatment in the files. Of several, the first is used.
        fertility: A file with the part of the matrices that is offspring.
        share: The share of the effect on λ that a shortened test should capture.
        seed: For the bootstrap of individual records.
    """
    notes: list[str] = []
    several = [files] if isinstance(files, str | Path | Matrix | Scenario) else files
    entries = [entry for each in several for entry in entries_of(each, fertility, seed, notes)]
    if not entries or not 0 < share <= 1:
        raise InputError("give one or more files, and a share above 0 and at most 1")
    for number, entry in enumerate(entries):
        entry.name += f" ({number + 1})" * any(other.name == entry.name for other in entries[:number])
    if control is not None:
        named = [entry for entry in entries if entry.name.endswith(f": {control}")]
        baseline = (named or entries_of(control, None, seed, notes))[0]
        for entry in entries:
            with about(entry.name):
                set_against(entry, baseline)
    return MatrixResult(entries, notes, share)
