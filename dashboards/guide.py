"""The state of the guided path. Each change is checked at once, and clears only the results that depended on it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import abm
from abm.experiments.work import Progress
from abm.files.source import Source
from abm.report.page import without_folders

from .held import Held, Viewer
from .jobs import Job, in_words
from .limits import within_limit
from .project import BUDGET, COUNTS, ENTRY, SURVIVAL, FieldError, Project, on_disk
from .readings import Reading, read_bioassay

STEPS = ("Species", "Bioassay", "Fit", "Exposure", "Margins")
_AS_FIELDS = {
    r"--(profile-)?column (\w+=TITLE)": r"the field Column, as \2",
    r"--(profile-)?column|the key column": "the field Column",
    r"--(profile-)?sheet|the key sheet": "the field Sheet",
    r"--set exposure.substance": "the field Substance",
    r"set unit under \[exposure\], or --profile-unit|--(profile-)?unit": "the field Unit",
    r"--draws": "the field Draws",
    r"add an option such as --require \S+\d": "fill in a requirement above",
    r"; lengthen the run with days": "; add days without exposure to the end of the file",
    r"; repeat_every [^;]*": "",
    r"fitted\.toml": "the species",
    r"^project: (exposure: |environment.temperature: )?": "",
}


def for_the_page(text: str) -> str:
    """With fields in the place of the command line's options."""
    for pattern, words in _AS_FIELDS.items():
        text = re.sub(pattern, words, text)
    return without_folders(text)


class Fitted(NamedTuple):
    """A fit, with the species file that it gave."""

    result: abm.FitResult
    species: bytes


class Guide:
    """One tab's project. What was typed stays even where it is refused, so that it can be mended."""

    def __init__(self, viewer: Viewer) -> None:
        self.project, self.step = Held(viewer, Project()), Held(viewer, 0)
        self.errors = Held[dict[str, str]](viewer, {})
        self.reading = Held[Reading | None](viewer, None)
        self.scenario = Held[abm.Scenario | None](viewer, None)
        self.cases = Held[list[abm.Scenario]](viewer, [])
        self.jobs = self.importing, self.fitting, self.single, self.assessing = [Job(viewer) for _ in range(4)]

    def change(self, step: str, **changes: Any) -> None:
        """Of the project's fields, from one of `STEPS`."""
        project = replace(self.project.value, **changes)
        try:
            within_limit([*project.bioassay, *project.folder.held.values()])
        except abm.InputError as error:
            self.errors.set({step: str(error)})
            return
        self.project.set(project)
        for job in [self.fitting] * (step in STEPS[:2]) + [self.single, self.assessing]:
            job.clear()
        self._check(step)

    def write(self, step: str, **texts: str) -> None:
        """Of what is typed."""
        if any(self.project.value.texts.get(key, "") != text for key, text in texts.items()):
            self.change(step, texts={**self.project.value.texts, **texts})

    def _check(self, step: str) -> None:
        project, errors = self.project.value, dict[str, str]()

        def tried(place: str, read: Callable[[], Any]) -> Any:
            try:
                return read()
            except Exception as error:
                errors[error.key if isinstance(error, FieldError) else place] = for_the_page(in_words(error))
                return None

        reading = tried("Bioassay", lambda: read_bioassay(project))
        if reading and not reading.unit:
            errors["unit"] = "the test states no unit, so choose it here"
        self.reading.set(reading)
        if step != "Margins":
            fitted = self.fitting.result.value
            scenario = fitted and tried("Exposure", lambda: project.scenario(fitted.species))
            self.cases.set((scenario and tried("Exposure", lambda: project.cases(scenario))) or [])
            self.scenario.set(scenario if self.cases.value else None)
        tried("Margins", project.margin_options)
        self.errors.set(errors)

    def go_to(self, step: int) -> None:
        """A fit that has ended since may have made an exposure possible."""
        if step >= STEPS.index("Exposure"):
            self._check("Exposure")
        self.step.set(step)

    def choose(self, species: str, **changes: Any) -> None:
        """A test and an exposure in another medium cannot be meant for it."""
        before = self.project.value
        if replace(before, species=species, **changes).habitat != before.habitat:
            changes |= {"bioassay": (), "profiles": (), "texts": {}}
        self.change("Species", species=species, **changes)

    def import_entry(self, sources: Sequence[Source], habitat: str | None = None) -> None:
        """From the files of an Add-my-Pet entry. The animal is reared once, which may have to compile."""

        def work(progress: Progress) -> abm.ImportResult:
            named = [
                each
                for start in ("results_", "pars_init_")
                for each in sources
                if re.fullmatch(rf"{start}.*\.m(at)?", each.name)
            ]
            entry = next(iter(named or sources))
            with on_disk([entry]) as paths:
                result = abm.import_species(paths[entry.name], habitat=habitat)
            progress(1.0)
            self.choose(ENTRY, entry=entry, imported=Source(ENTRY, result.text.encode()))
            return result

        self.importing.start(work)

    def take_bioassay(self, sources: Sequence[Source]) -> None:
        """As the first kind of test that it can be read as, beginning with the kind that is chosen."""
        project = self.project.value
        texts = {key: text for key, text in project.texts.items() if key not in ("sheet", "column", "unit")}
        project = replace(project, bioassay=tuple(sources), texts=texts)
        kinds = [project.kind] * (project.kind in (BUDGET, *SURVIVAL)) + [COUNTS, next(iter(SURVIVAL)), BUDGET]
        kind = next((kind for kind in kinds if _reads(replace(project, kind=kind))), kinds[0])
        self.change("Bioassay", bioassay=project.bioassay, kind=kind, texts=texts)

    def fit(self, progress: Progress) -> Fitted:
        """The work of the third step."""
        result = self.project.value.fit(progress)
        if result.species_file is None:
            raise abm.InputError("this fit gives no chemical; does the test have exposed treatments?")
        return Fitted(result, result.species_file)

    def margins(self, of_population: bool, progress: Progress) -> abm.AssessResult | abm.MarginResult:
        """The work of the last."""
        scenario, options = self.scenario.value, self.project.value.margin_options()
        if scenario is None:
            raise abm.InputError("there is no exposure yet")
        if of_population:
            return abm.assess(scenario, progress=progress, **options)
        options["require"] = {key: value for key, value in options["require"].items() if key == "animal_ep10"}
        return abm.margin(scenario, progress=progress, **options)


def _reads(project: Project) -> bool:
    try:
        return read_bioassay(project) is not None
    except abm.InputError:
        return False
