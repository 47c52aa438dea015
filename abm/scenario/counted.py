"""The counts of a real population that a scenario names."""

from abm.errors import about
from abm.files.counts import Counts, read_counts
from abm.files.source import Folder
from abm.physiology.model import Physiology
from abm.scenario.settings import Settings


def counted_in(given: Settings, model: Physiology, folder: Folder) -> Counts | None:
    """With a total that says whether it includes eggs."""
    if (counted := given.record.observations) is None:
        return None
    with about("record.observations"):
        source, cuts = folder.open(str(counted.file)), len(given.record.size_classes)
        counts = read_counts(source, cuts + (cuts > 0), model.stages, given.start_date, counted.choice)
    table, notes = counts.table.copy(), list(counts.notes)
    if model.unhatched_stages and counts.summed:
        table = table.rename(columns={"total": "hatched"})
    elif model.unhatched_stages and "total" in table:
        notes.insert(0, f"the total in {source.name} is taken to include eggs; if it does not, call it hatched")
    return counts._replace(table=table, notes=notes)
