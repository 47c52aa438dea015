"""The units that column titles state, and how to convert them."""

import re

_MASS = {"pg": 1e-6, "ng": 1e-3, "ug": 1.0, "mcg": 1.0, "mg": 1e3, "g": 1e6, "kg": 1e9}  # µg
_VOLUME = {"l": 1.0, "dm3": 1.0, "ml": 1e-3, "cm3": 1e-3, "m3": 1e3}  # L
_SOIL = {"kg": 1.0, "g": 1e-3}  # kg
_MOLAR = {"n": 1e-3, "u": 1.0, "m": 1e3}  # µM
_PARTS_PER_BILLION = {"ppb": 1.0, "µg/L": 1.0, "mg/kg": 1e3}  # by mass, with a litre of water as a kilogram
_TIME = {  # d; DAT and HAT are days and hours after treatment
    r"d|days?|tage?|dat": 1.0,
    r"h|hrs?|hours?|stunden?|hat": 1 / 24,
    r"mins?|minutes?": 1 / 1440,
    r"s|secs?|seconds?": 1 / 86400,
    r"wks?|weeks?": 7.0,
}


def _plain(text: str) -> str:
    return text.lower().translate(str.maketrans("µμ³⁻¹−", "uu3-1-")).replace("^", "").replace("micro", "u")


def concentration_unit(text: str) -> tuple[str, float] | None:
    """The standard unit (µg/L, mg/kg, µM or ppb) for a unit written in the text, and the factor to it."""
    pattern = (
        r"(?<![a-z])(pg|ng|ug|mcg|mg|kg|g)(?: ?(?:a\.?[is]\.?|c))?(?: ?/ ?|[ ._·]+(?:per[ _])?)(ml|l|dm|cm|m|kg|g)"
    )
    found = re.search(pattern + r"(-?3|-1)?(?![a-z0-9])", _plain(text))
    if found:
        mass, base = _MASS[found[1]], found[2] + "3" * ("3" in (found[3] or ""))
        if base in _VOLUME:
            return "µg/L", mass / _VOLUME[base]
        if base in _SOIL:
            return "mg/kg", mass / 1e3 / _SOIL[base]
    molar = re.search(r"(?<![A-Za-z])([num])(M|mol/[lL])(?![A-Za-z])", text.replace("µ", "u").replace("μ", "u"))
    if molar:
        return "µM", _MOLAR[molar[1]]
    parts = re.search(r"(?<![a-z])pp[mb](?![a-z])", text.lower())
    return ("ppb", 1e3 if parts[0] == "ppm" else 1.0) if parts else None


def conversion(standard: str | None, unit: str) -> float | None:
    """The factor from a standard unit to any other: 1 if none is stated, and None if they measure different things."""
    if standard is None:
        return 1.0
    other, size = concentration_unit(unit) or (unit, 1.0)
    if standard != other and "ppb" in (standard, other) and {standard, other} <= _PARTS_PER_BILLION.keys():
        return _PARTS_PER_BILLION[standard] / _PARTS_PER_BILLION[other] / size
    return 1 / size if standard == other else None


def unit_words(unit: str) -> set[str]:
    """The base units that a unit is made of, however it is spelt."""
    words = set(re.findall(r"[a-z]+", _plain(unit))) - {"per"}
    return {"d" if re.fullmatch("days?", word) else word for word in words}


def days_per_unit(title: str) -> float | None:
    """The length in days of the time unit that a column title states. The last one named counts."""
    for word in reversed(
        re.findall(r"[a-z]+", title.lower().replace("(s)", "s") if "y(s)" in title else title.lower())
    ):
        for pattern, days in _TIME.items():
            if re.fullmatch(pattern, word):
                return days
    return None


def to_celsius(title: str) -> tuple[float, float] | None:
    """The factor and offset that turn the temperature unit of a column title into °C."""
    text = title.lower().replace("º", "°")
    for pattern, found in (
        (r"(° ?|deg(rees)?[ ._]?|[(\[_ ])f\b|fahrenheit|℉", (5 / 9, -160 / 9)),
        (r"[(\[_ °]k\b|kelvin", (1.0, -273.15)),
        (r"0[.,]1 ?(°|deg)", (0.1, 0.0)),
        (r"(° ?|deg(rees)?[ ._]?|[(\[_ ])c\b|celsius|℃", (1.0, 0.0)),
    ):
        if re.search(pattern, text):
            return found
    return None
