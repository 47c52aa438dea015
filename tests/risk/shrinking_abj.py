"""An accelerating DEB animal that shrinks when it starves, as in the Americamysis example of cvasi's manual."""

from typing import NamedTuple

from abm.physiology import Kinetics, Look, Physiology, Positive, Rates, equation, past


class State(NamedTuple):
    length: float = 0.0264
    reserve: float = 0.2382
    maturity: float = 0.0087


class Parameters(NamedTuple):
    assimilation: Positive = 295.0361
    maintenance: Positive = 3211.3943
    conductance: Positive = 0.0227
    kappa: Positive = 0.9061
    structure_cost: Positive = 4132.1409
    reference_temperature: float = 20.0
    arrhenius_temperature: float = 0.0


@equation
def rates(animal, conditions, effect, intake, p):
    length, volume, fastest = animal.length, animal.length**3, 0.0449 / 0.0264
    speed = fastest if animal.maturity >= 0.0454 else min(fastest, max(1.0, length / 0.0264))
    turnover, density = speed * p.conductance / length, animal.reserve / volume
    growth = (p.kappa * density * turnover - p.maintenance) / (p.kappa * density + p.structure_cost)
    used = animal.reserve * (turnover - growth)
    surplus = max(0.0, (1 - p.kappa) * used - 0.6341 * animal.maturity)
    adult = past(animal.maturity, 0.3104, surplus, conditions.step)
    eaten = effect.feeding * speed * p.assimilation * length**2
    scale = speed * p.kappa * p.assimilation / p.maintenance / length
    change = State(growth * length / 3, eaten - used, (1 - adult) * surplus)
    return Rates(change, adult * surplus, 0.0, Kinetics(1.0, scale, scale, growth))


@equation
def newborn(mother, conditions, p):
    return State(0.0264, 0.2382, 0.0087)


@equation
def observe(animal, p):
    return Look(int(animal.maturity >= 0.3104), animal.length, animal.length**3)


PHYSIOLOGY = Physiology("mysid", State, Parameters, ("juvenile", "adult"), rates, newborn, observe, modes=("feeding",))
