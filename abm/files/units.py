"""The units that column titles state, and how to convert them."""

import re

_MASS = {"pg": 1e-6, "ng": 1e-3, "ug": 1.0, "mcg": 1.0, "mg": 1e3, "g": 1e6, "kg": 1e9}  # µg
_VOLUME = {"l": 1.0, "dm3": 1.0, "ml": 1e-3, "cm3": 1e-3, "m3": 1e3}  # L
_SOIL = {"kg": 1.0, "g": 1e-3}  # kg
_MOLAR = {"n": 1e-3, "u": 1.0, "m": 1e3}  # µM
_TIME = {  # d
    r"d|days?|tage?": 1.0,
    r"h|hrs?|hours?|stunden?": 1 / 24,
    r"mins?|minutes?": 1 / 1440,
    r"s|secs?|seconds?": 1 / 86400,
    r"wks?|weeks?": 7.0,
}


def _plain(text: str) -> str:
    return text.lower().translate(str.maketrans("µμ³⁻¹−", "uu3-1-")).replace("^", "").replace("micro", "u")


def concentration_unit(text: str) -> tuple[str, float] | None:
    """The standard unit (µg/L, mg/kg or µM) for a unit written in the text, and the factor to it."""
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
    return ("µM", _MOLAR[molar[1]]) if molar else None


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
    for pattern, conversion in (
        (r"(° ?|deg(rees)?[ ._]?|[(\[_ ])f\b|fahrenheit|℉", (5 / 9, -160 / 9)),
        (r"[(\[_ °]k\b|kelvin", (1.0, -273.15)),
        (r"0[.,]1 ?(°|deg)", (0.1, 0.0)),
        (r"(° ?|deg(rees)?[ ._]?|[(\[_ ])c\b|celsius|℃", (1.0, 0.0)),
    ):
        if re.search(pattern, text):
            return conversion
    return None
