"""Random numbers that belong to an animal, not to a shared stream.

Every animal has a 64-bit key, derived from its mother's, and each of its draws is a hash of that key. Its
fate therefore does not depend on the order of the animals, and a control and an exposed run with one seed
share their luck. The hash is the SplitMix64 finaliser.
"""

import math

import numpy as np

from abm.physiology.compiling import equation


@equation
def branch(key: np.uint64, label: int) -> np.uint64:
    """An independent key for each label."""
    bits = key + np.uint64(label + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@equation
def uniform(key: np.uint64, label: int) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(branch(key, label) >> np.uint64(12))) + 0.5) * 2.0**-52


@equation
def normal(key: np.uint64, label: int) -> float:
    """A standard normal number, by the Box-Muller transform."""
    own = branch(key, label)
    return math.sqrt(-2.0 * math.log(uniform(own, 0))) * math.cos(2.0 * math.pi * uniform(own, 1))
