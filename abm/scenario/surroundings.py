"""From a scenario's settings and files to its environment."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abm.environment.curve import Curve
from abm.environment.exposure import Exposure, Pulse
from abm.environment.repeating import repeated
from abm.environment.series import ExposureSeries
from abm.environment.temperature import Seasons, Temperature
from abm.environment.timeline import MOST_STEPS, Environment
from abm.environment.vessel import Pool, Vessel
from abm.environment.weather import Chain, Weather
from abm.errors import InputError, about
from abm.files.source import Folder
from abm.files.units import Units, conversion
from abm.physiology.toxicology import Traits
from abm.scenario.records import Records
from abm.scenario.settings import ExposureSettings, FoodSettings, FromFile, Settings, TemperatureSettings
from abm.species.loading import Species
from abm.species.traits import Toxicant


class Surroundings:
    """Builds an environment, and keeps what was read and what the user should be told."""

    def __init__(self, settings: Settings, species: Species, traits: Traits, folder: Folder) -> None:
        self._settings, self._species, self._traits = settings, species, traits
        self.warnings: list[str] = []
        with about("exposure"):
            self._records = Records(settings, folder, self.warnings)
        self.series = self._records.series

    def build(self, toxicants: Sequence[Toxicant]) -> Environment:
        """The environment that the settings describe."""
        space = self._space()
        with about("environment.temperature"):
            temperature = self._temperature()
        with about("environment.food"):
            food = self._food(space)
        with about("exposure"):
            exposures = tuple(map(self._exposure, self._settings.exposures, toxicants))
        self._records.check_dates()
        return Environment(temperature, food, exposures or (Exposure(),), space)

    def leading_up(self, run: Environment, days: int) -> Environment:
        """The clean days before a run, counted from the first of them."""
        given, temperature, food = self._settings.environment, run.temperature, run.food
        if isinstance(temperature, Seasons):
            temperature = replace(temperature, warmest_day=temperature.warmest_day + days)
        elif isinstance(temperature, Curve) and isinstance(given.temperature, FromFile):
            temperature = self._records.before("temperature", given.temperature, "temperature", days)
        if isinstance(food, Curve) and isinstance(given.food, FromFile):
            food = self._records.before("food", given.food, "food", days)
        elif isinstance(food, Vessel) and isinstance(given.food, FoodSettings):
            food = self._vessel_before(food, given.food, days)
        return replace(run, temperature=temperature, food=food, exposures=(Exposure(),) * len(run.exposures))

    def _vessel_before(self, vessel: Vessel, given: FoodSettings, days: int) -> Vessel:
        def turns(every: float) -> np.ndarray:
            return np.arange(-math.floor(days / every), 0)

        if given.file is None:
            rations, fed = np.atleast_1d(given.ration or 0.0), turns(given.every)
            feedings = Curve(days + given.every * fed, rations[fed % len(rations)])
        else:
            feedings = self._records.feedings_before(given, days)
        renewals = days + given.renew_every * turns(given.renew_every) if given.renew_every else np.empty(0)
        return replace(
            vessel,
            feeding_days=feedings.days,
            rations=given.factor * feedings.values,
            renewal_days=renewals[renewals > 0],
        )

    def _space(self) -> float:
        given = self._settings.environment
        if self._species.physiology.habitat == "water":
            if given.area_m2 is not None:
                raise InputError(f"environment.area_m2: {self._species.name} lives in water; give volume_ml")
            return given.volume_ml or math.inf
        if given.volume_ml is not None:
            raise InputError(f"environment.volume_ml: {self._species.name} needs an area; give area_m2")
        return 1e4 * (given.area_m2 or math.inf)

    def _temperature(self) -> Temperature:
        given = self._settings.environment.temperature
        if given is None or isinstance(given, float):
            return self._traits.reference_temperature if given is None else given
        if given.random:
            return self._weather(given)
        if given.mean is not None and given.amplitude is not None:
            date = self._records.day_zero
            if date and date.timetuple().tm_yday > 7 and "warmest_day" not in given.model_fields_set:
                self.warnings.append(
                    f"day 0 is {date}, but the seasons are warmest on day {given.warmest_day:g} of the run; set "
                    "warmest_day"
                )
            return Seasons(given.mean, given.amplitude, given.warmest_day, given.period)
        return self._records.covering(self._records.read(given, "temperature", "temperature"), given, "temperature")

    def _weather(self, given: TemperatureSettings) -> Weather:
        vital = self._species.vital_rates
        every = 7 if vital is None else int(self._traits.body.period)
        if vital is not None and given.every not in (None, every):
            raise InputError(f"every: must be the period of the matrices, {every} d")
        every = given.every or every
        if given.temperatures is not None:
            temperatures = np.array(given.temperatures)
            edges = (temperatures[1:] + temperatures[:-1]) / 2
        elif vital is not None and vital.edges.size:
            temperatures, edges = vital.temperatures, vital.edges
        else:
            raise InputError(f"temperatures: is required, because {self._species.name} has no regimes of its own")
        if given.file is not None:
            series = self._records.read(given, "temperature", "temperature", timed=False)
            spells = np.arange(series.days[0], series.days[-1], every)
            if len(spells) < 20 or (np.diff(temperatures) <= 0).any():
                raise InputError(
                    f"a chain can be estimated only from 20 or more spells of {every} d, and rising temperatures"
                )
            regimes = np.searchsorted(edges, Curve(*series.as_curve()).mean(spells), side="right")
            chain = Chain.estimate(regimes, len(temperatures))
        elif (transitions := given.transitions or (vital.definition.weather if vital else None)) is not None:
            chain = Chain(transitions)
        else:
            raise InputError("give transitions, or a file to estimate them from")
        if len(chain.shares) != len(temperatures):
            raise InputError(
                f"the chain has {len(chain.shares)} regimes, but there are {len(temperatures)} temperatures"
            )
        return Weather(Chain.independent(chain.shares) if given.independent else chain, temperatures, every)

    def _food(self, volume: float) -> float | Curve | Vessel:
        given = self._settings.environment.food
        if isinstance(given, float):
            return given
        if given.scaled:
            series = self._records.read(given, "food", "food")
            if series.values.max() > 1:
                raise InputError(f"{series.name}, line {series.lines[series.values.argmax()]}: scaled food is above 1")
            return self._records.covering(series, given, "food")
        if self._species.physiology.food_unit is None:
            raise InputError(f"{self._species.name} has no feeding parameters; give a scaled level from 0 to 1")
        half_saturation = self._traits.body.half_saturation
        if given.held and given.concentration is not None:
            return given.concentration / (half_saturation + given.concentration)
        if volume == math.inf:
            space = "volume_ml" if self._species.physiology.habitat == "water" else "area_m2"
            raise InputError(f"shared food needs environment.{space}")
        dilution, inflow = (given.flow_ml_per_day or 0.0) / volume, given.concentration or 0.0
        pool = Pool(volume, half_saturation, dilution, inflow, given.growth_rate, given.capacity or math.inf)
        initial = (given.capacity or inflow) if given.initial is None else given.initial
        renewals = (
            self._schedule(given.renew_every)[0 if self._settings.settle_days else 1 :]
            if given.renew_every
            else np.empty(0)
        )
        feedings = self._feedings(given)
        return Vessel(
            pool, initial * volume, feedings.days, given.factor * feedings.values, renewals, given.renew_share
        )

    def _schedule(self, every: float) -> np.ndarray:
        if self._settings.days / every > MOST_STEPS:
            raise InputError(f"every {every:g} d for {self._settings.days} days passes {MOST_STEPS:,} steps")
        return np.arange(0.0, self._settings.days, every)

    def _feedings(self, given: FoodSettings) -> Curve:
        if given.file is None:
            days = np.empty(0) if given.ration is None else self._schedule(given.every)
            return Curve(days, np.resize(np.array(given.ration or 0.0), len(days)))
        series = self._records.read(given, "food", "food")
        unit = str(self._species.physiology.food_unit)
        if series.unit and not unit.startswith(series.unit):
            self.warnings.append(
                f"{series.name}: holds a mass, but {self._species.name} eats {unit}; its mg are taken as those"
            )
        if "/" in series.column and "/d" not in series.column.lower():
            self.warnings.append(f"{series.name}: column {series.column!r} is read as {unit} per vessel")
        if not given.repeats and series.days[-1] + max(1.0, series.spacing) < self._settings.days:
            self.warnings.append(f"{series.name} ends on day {series.days[-1]:g}; no food is added after that")
        feedings = Curve(series.days, series.values)
        if period := self._records.period(series, given, "food", feedings=True):
            feedings = repeated(feedings, period, max(0.0, period.origin), self._settings.days, feedings=True)
        return Curve(feedings.days[feedings.days >= 0], feedings.values[feedings.days >= 0])

    def _exposure(self, given: ExposureSettings, toxicant: Toxicant) -> Exposure:
        units = _units(given, toxicant)
        with about("unit"):
            size = conversion(units.assumed, units.target, units.molar_mass)
        pulses = tuple(
            Pulse(pulse.day, pulse.days or math.inf, size * pulse.concentration, pulse.half_life)
            for pulse in given.pulses
        )
        if (known := toxicant.definition).bioassay_unit and not given.unit and (given.concentration or pulses):
            self.warnings.append(
                f"concentrations of {toxicant.name} are in {known.unit}, although its bioassay was written in "
                f"{known.bioassay_unit}; to choose another, set unit under [exposure]"
            )
        late = [pulse.day for pulse in pulses if pulse.day >= self._settings.days]
        if late:
            self.warnings.append(f"the pulse on day {late[0]:g} comes after the run has ended")
        profile = None if given.file is None else self._profile(given, toxicant.name, units)
        return Exposure(size * given.concentration, pulses, profile, given.factor)

    def _profile(self, given: ExposureSettings, chemical: str, units: Units) -> ExposureSeries:
        record, days = self._records.read(given, "exposure", chemical), self._settings.days
        profile = ExposureSeries.of_record(record, units, self.warnings, given.interpolation)
        if period := self._records.period(record, given, "exposure"):
            profile = profile.repeated(period, days, self.warnings)
        slack, peak = 0.05, record.days[record.values.argmax()]  # fate models leave out their first or last hour
        if profile.first_day > slack:
            self.warnings.append(
                f"{record.name} starts on day {profile.first_day:g}; there is no exposure from it before that"
            )
        if profile.end < days - slack and not period:
            self.warnings.append(f"{record.name} ends on day {profile.end:g}; there is no exposure from it after that")
        if peak < 0 and not period:
            self.warnings.append(f"{record.name} peaks {-peak:g} d before start_date")
        if peak > days:
            self.warnings.append(f"{record.name} peaks on day {peak:g}, after the run has ended")
        return profile


def _units(given: ExposureSettings, toxicant: Toxicant) -> Units:
    known = toxicant.definition
    reason = f"the unit of {toxicant.name}"
    if known.bioassay_unit:
        reason += f", although its bioassay was written in {known.bioassay_unit}"
    reason += "; to choose another, set unit under [exposure], or --profile-unit"
    return Units(
        known.unit,
        given.unit or known.unit,
        "" if given.unit else reason,
        given.molar_mass or known.molar_mass,
        toxicant.name,
    )
