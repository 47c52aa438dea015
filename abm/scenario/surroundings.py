"""From a scenario's settings and files to its environment."""

import datetime
import itertools
import math
from collections.abc import Sequence

import numpy as np

from abm.environment.curve import Curve
from abm.environment.exposure import Exposure, Pulse
from abm.environment.temperature import Seasons, Temperature
from abm.environment.timeline import MOST_STEPS, Environment
from abm.environment.vessel import Pool, Vessel
from abm.environment.weather import Chain, Weather
from abm.errors import InputError, about
from abm.files.record import Series
from abm.files.series import Kind, read_series
from abm.files.source import Folder
from abm.files.units import conversion
from abm.physiology.toxicology import Traits
from abm.scenario.settings import ExposureSettings, FoodSettings, FromFile, Settings, TemperatureSettings
from abm.species.loading import Species
from abm.species.traits import Toxicant


class Surroundings:
    """Builds an environment, and keeps what was read and what the user should be told."""

    def __init__(self, settings: Settings, species: Species, traits: Traits, folder: Folder) -> None:
        self._settings, self._species, self._traits, self._folder = settings, species, traits, folder
        self.warnings: list[str] = []
        self.series: dict[str, Series] = {}

    def build(self, toxicants: Sequence[Toxicant]) -> Environment:
        """The environment that the settings describe."""
        space = self._space()
        with about("environment.temperature"):
            temperature = self._temperature()
        with about("environment.food"):
            food = self._food(space)
        with about("exposure"):
            exposures = tuple(map(self._exposure, self._settings.exposures, toxicants))
        # A record that only gives a climate has no place in time.
        timed = [
            each
            for label, each in self.series.items()
            if label != "temperature" or not isinstance(temperature, Weather)
        ]
        self._check_dates([each for each in timed if each.start])
        return Environment(temperature, food, exposures or (Exposure(),), space)

    def _check_dates(self, dated: list[Series]) -> None:
        if self._settings.start_date is not None:
            if not any(each.start for each in self.series.values()) and self._settings.record.observations is None:
                self.warnings.append("start_date has no effect, because no file has dates")
            return
        for earlier, later in itertools.combinations(sorted(dated, key=lambda each: str(each.start)), 2):
            first, second = (datetime.date.fromisoformat(str(each.start)[:10]) for each in (earlier, later))
            both = f"{earlier.label} starts on {first} and {later.label} on {second}"
            if 0 < (second - first).days <= earlier.duration:  # one period, so surely meant to be in step
                raise InputError(f"start_date: is required, because {both}; give the date of day 0")
            if first != second:
                self.warnings.append(f"{both}, but each is taken to start on day 0")

    def _space(self) -> float:
        given = self._settings.environment
        if self._species.physiology.habitat == "water":
            if given.area_m2 is not None:
                raise InputError(f"environment.area_m2: {self._species.name} lives in water; give volume_ml")
            return given.volume_ml or math.inf
        if given.volume_ml is not None:
            raise InputError(f"environment.volume_ml: {self._species.name} needs an area; give area_m2")
        return 1e4 * (given.area_m2 or math.inf)

    def _read(self, given: FromFile, kind: Kind, label: str) -> Series:
        series = read_series(self._folder.open(str(given.file)), kind, given.choice)
        series = series.counted_from(self._settings.start_date)
        self.warnings += series.notes
        self.series[label] = series
        return series

    def _repeated(self, series: Series) -> Curve:
        period = series.days[-1] - series.days[0] + (series.spacing or 1.0)
        if len(series.days) * self._settings.days / period > MOST_STEPS:
            raise InputError(f"{series.name}: repeated to the end of the run it passes {MOST_STEPS:,} rows")
        return Curve(*series.as_curve()).repeated(period, self._settings.days)

    def _covering(self, series: Series, repeat: bool) -> Curve:
        """A record that must last for the whole run, since there is no safe value to go on with."""
        slack = max(1.0, series.spacing) * 1.01
        if series.days[0] > slack:
            self.warnings.append(f"{series.name} starts on day {series.days[0]:g}; its first value holds until then")
        if repeat:
            return self._repeated(series)
        if series.days[-1] + slack < self._settings.days:
            raise InputError(
                f"{series.name} ends on day {series.days[-1]:g}, but the run lasts {self._settings.days} days; "
                "shorten the run, or add repeat = true"
            )
        return Curve(*series.as_curve())

    def _temperature(self) -> Temperature:
        given = self._settings.environment.temperature
        if given is None or isinstance(given, float):
            return self._traits.reference_temperature if given is None else given
        if given.random:
            return self._weather(given)
        if given.mean is not None and given.amplitude is not None:
            return Seasons(given.mean, given.amplitude, given.warmest_day, given.period)
        return self._covering(self._read(given, "temperature", "temperature"), given.repeat)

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
            series = self._read(given, "temperature", "temperature")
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
            series = self._read(given, "food", "food")
            if series.values.max() > 1:
                raise InputError(f"{series.name}, line {series.lines[series.values.argmax()]}: scaled food is above 1")
            return self._covering(series, given.repeat)
        if self._species.physiology.food_unit is None:
            raise InputError(f"{self._species.name} has no feeding parameters; give a scaled level from 0 to 1")
        half_saturation = self._traits.body.half_saturation
        if given.held and given.concentration is not None:
            return given.concentration / (half_saturation + given.concentration)
        if volume == math.inf:
            raise InputError("shared food needs environment.volume_ml")
        dilution, inflow = (given.flow_ml_per_day or 0.0) / volume, given.concentration or 0.0
        pool = Pool(volume, half_saturation, dilution, inflow, given.growth_rate, given.capacity or math.inf)
        initial = (given.capacity or inflow) if given.initial is None else given.initial
        renewals = self._schedule(given.renew_every)[1:] if given.renew_every else np.empty(0)
        feedings = self._feedings(given)
        return Vessel(pool, initial * volume, feedings.days, feedings.values, renewals, given.renew_share)

    def _schedule(self, every: float) -> np.ndarray:
        if self._settings.days / every > MOST_STEPS:
            raise InputError(f"every {every:g} d for {self._settings.days} days passes {MOST_STEPS:,} steps")
        return np.arange(0.0, self._settings.days, every)

    def _feedings(self, given: FoodSettings) -> Curve:
        if given.file is None:
            days = np.empty(0) if given.ration is None else self._schedule(given.every)
            return Curve(days, np.resize(np.array(given.ration or 0.0), len(days)))
        series = self._read(given, "food", "food")
        if "/" in series.column and "/d" not in series.column.lower():
            unit = self._species.physiology.food_unit
            self.warnings.append(f"{series.name}: column {series.column!r} is read as {unit} per vessel")
        if not given.repeat and series.days[-1] + max(1.0, series.spacing) < self._settings.days:
            self.warnings.append(f"{series.name} ends on day {series.days[-1]:g}; no food is added after that")
        feedings = self._repeated(series) if given.repeat else Curve(series.days, series.values)
        return Curve(feedings.days[feedings.days >= 0], feedings.values[feedings.days >= 0])

    def _exposure(self, given: ExposureSettings, toxicant: Toxicant) -> Exposure:
        pulses = tuple(
            Pulse(pulse.day, pulse.days or math.inf, pulse.concentration, pulse.half_life) for pulse in given.pulses
        )
        late = [pulse.day for pulse in pulses if pulse.day >= self._settings.days]
        if late:
            self.warnings.append(f"the pulse on day {late[0]:g} comes after the run has ended")
        profile = None if given.file is None else self._profile(given, toxicant)
        return Exposure(given.concentration, pulses, profile, given.factor)

    def _profile(self, given: ExposureSettings, toxicant: Toxicant) -> Curve:
        series = self._read(given, "exposure", toxicant.name)
        unit = toxicant.definition.unit
        factor = conversion(series.unit, unit)
        if factor is None:
            raise InputError(f"{series.name} is in {series.unit}, but {toxicant.name} is given in {unit}")
        curve = self._repeated(series) if given.repeat else Curve(*series.as_curve())
        values = curve.values * factor
        # A record stands for one more sampling interval, if that is short; outside it there is no chemical.
        slack = min(series.spacing, 1.0) * 1.05
        first = 0.0 if 0 <= series.days[0] <= slack and len(series.days) > 20 else curve.days[0]
        last = curve.days[-1]
        if last + slack >= self._settings.days and len(series.days) > 20:
            last = max(last, self._settings.days)
        if first > 0:
            self.warnings.append(f"{series.name} starts on day {first:g}; there is no exposure from it before that")
        if last < self._settings.days:
            self.warnings.append(f"{series.name} ends on day {last:g}; there is no exposure from it after that")
        peak = series.days[series.values.argmax()]
        if not given.repeat and peak < 0:
            self.warnings.append(f"{series.name} peaks {-peak:g} d before start_date")
        if series.days[-1] > self._settings.days + slack and peak > self._settings.days:
            self.warnings.append(f"{series.name} peaks on day {peak:g}, after the run has ended")
        days = np.concatenate([[first, first], curve.days, [last, last]])
        return Curve(days, np.concatenate([[0.0, values[0]], values, [values[-1], 0.0]]))
