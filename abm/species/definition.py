"""What a species file says."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from abm.files.schema import Number, Strict

SPECIES_FORMAT = 1
Range = Annotated[list[Number], Field(min_length=2, max_length=2)]


class Parameter(Strict):
    """One value, with where it comes from."""

    value: Annotated[float, Field(strict=True)]
    unit: str = ""
    meaning: str = ""
    symbol: str = ""
    source: str = ""
    status: Literal["printed", "recomputed", "assumed", "fitted", "user"] = "printed"


def _in_full(given: Any) -> Any:
    if not isinstance(given, dict):
        return {"value": given, "status": "user"}
    return given if "source" in given else {"status": "user", **given}


Parameters = dict[str, Annotated[Parameter, BeforeValidator(_in_full)]]


class ChemicalDefinition(Strict):
    """How one chemical acts on the species, and where its parameters can be trusted."""

    unit: str
    mode: str = "none"
    kinetics: Literal["body", "plain"] = "body"
    highest: Number | None = None
    above_highest: str = "the highest concentration tested"
    temperature: Range | None = None
    caution: str | None = None
    parameters: Parameters = Field(default_factory=dict)


class Calibrated(Strict):
    """The conditions that the parameters were measured under."""

    temperature: Range | None = None
    food: Range | None = None


class SpeciesDefinition(Strict):
    """A species file."""

    format: Annotated[int, Field(ge=1, le=SPECIES_FORMAT)] = SPECIES_FORMAT
    title: str = ""
    physiology: str
    agent: Literal["Animal", "Daphnid", "Springtail", "Earthworm", "Aphid"] = "Animal"
    step: Annotated[Number, Field(gt=0)] = 0.1
    calibrated: Calibrated = Calibrated()
    sources: dict[str, str] = Field(default_factory=dict)
    parameters: Parameters = Field(default_factory=dict)
    options: dict[str, str | bool] = Field(default_factory=dict)
    chemicals: dict[str, ChemicalDefinition] = Field(default_factory=dict)
