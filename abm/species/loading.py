"""Finding a species by name or file, and the physiology that it uses."""

import functools
import hashlib
import importlib
import sys
from dataclasses import dataclass
from importlib import resources
from types import ModuleType
from typing import Any

from abm.errors import InputError, unknown
from abm.files.schema import validated
from abm.files.source import Folder, Source
from abm.physiology.model import Physiology
from abm.species.definition import SpeciesDefinition

_PHYSIOLOGIES = ("daphnia-debtox", "folsomia", "lumbricus")


@dataclass(frozen=True, eq=False)
class Species:
    """A parameter set and the model that reads it."""

    name: str
    definition: SpeciesDefinition
    physiology: Physiology


def bundled_species() -> list[str]:
    """The names of the species that come with the package."""
    files = resources.files("abm.species").iterdir()
    return sorted(file.name[:-5] for file in files if file.name.endswith(".toml"))


def load_species(name: str, folder: Folder | None = None) -> Species:
    """A bundled species by name, or a species file."""
    if name.lower() in bundled_species():
        return _bundled(name.lower())
    if folder is None or not name.lower().endswith(".toml"):
        raise InputError(unknown("species", name, bundled_species()))
    given = folder.open(name).toml()
    try:
        base = given.pop("based_on", None)
        if base is not None and base not in bundled_species():
            raise InputError(f"based_on: {unknown('species', base, bundled_species())}")
        definition = validated(SpeciesDefinition, given if base is None else _over(_bundled_table(base), given))
        return Species(name, definition, _physiology(definition.physiology, folder, name))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _bundled_table(name: str) -> dict[str, Any]:
    return Source(name, resources.files("abm.species").joinpath(f"{name}.toml").read_bytes()).toml()


@functools.cache
def _bundled(name: str) -> Species:
    definition = validated(SpeciesDefinition, _bundled_table(name))
    return Species(name, definition, _physiology(definition.physiology, Folder(None), name))


def _over(base: Any, changes: Any) -> Any:
    """A species table with changes laid over it. A changed value keeps its unit but not its source."""
    if isinstance(base, dict) and "value" in base:
        described = {key: base[key] for key in ("symbol", "unit", "meaning") if key in base}
        return {**described, **(changes if isinstance(changes, dict) else {"value": changes})}
    if isinstance(base, dict) and isinstance(changes, dict):
        return {**base, **{key: _over(base.get(key), value) for key, value in changes.items()}}
    return changes


def _physiology(name: str, folder: Folder, beside: str) -> Physiology:
    if name in _PHYSIOLOGIES:
        module = importlib.import_module("abm.physiology." + name.replace("-", "_"))
    elif not name.endswith(".py"):
        raise InputError(f"physiology: {unknown('physiology', name, _PHYSIOLOGIES)}, or name a .py file")
    elif folder.path is None:
        raise InputError("physiology: an uploaded species cannot run code; use it from the command line")
    else:
        module = _module(folder.open(name, beside))
    physiology = getattr(module, "PHYSIOLOGY", None)
    if not isinstance(physiology, Physiology):
        raise InputError(f"physiology: {name} must define PHYSIOLOGY, an abm.physiology.Physiology")
    return physiology


@functools.cache
def _module(source: Source) -> ModuleType:
    module = ModuleType("abm_physiology_" + hashlib.sha256(source.content).hexdigest()[:16])
    sys.modules[module.__name__] = module
    try:
        exec(compile(source.text(), source.name, "exec"), module.__dict__)
    except Exception as error:
        raise InputError(f"physiology: {source.name} fails with {type(error).__name__}: {error}") from error
    return module
