"""The units that column titles state, and how to convert them."""

import html
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

from abm.errors import InputError

UNSTATED = "test units"  # of a bioassay that states none

_MASS = {"pg": 1e-6, "ng": 1e-3, "ug": 1.0, "mcg": 1.0, "mg": 1e3, "g": 1e6, "kg": 1e9}  # µg
_VOLUME = {"l": 1.0, "dm3": 1.0, "ml": 1e-3, "cm3": 1e-3, "m3": 1e3}  # L
_SOIL = {"kg": 1.0, "g": 1e-3}  # kg
_MOLAR = {"n": 1e-3, "u": 1.0, "m": 1e3}  # µM
_TIME = {  # d; DAT and HAT are days and hours after treatment
    r"d|days?|tage?|dat": 1.0,
    r"h|hrs?|hours?|stunden?|std|hat": 1 / 24,
    r"mins?|minutes?|minuten": 1 / 1440,
    r"s|secs?|seconds?": 1 / 86400,
    r"wks?|weeks?|wochen?": 7.0,
}
_CALENDAR = r"years?|yrs?|jahre?|months?|mos?|mths?|monate?"  # of no fixed length
_MOMENT = r"(?<![a-z])(?:since|after|from|post|of|seit|nach)(?![a-z])"


def _plain(text: str) -> str:
    return text.lower().translate(str.maketrans("µμ³⁻¹−", "uu3-1-")).replace("^", "").replace("micro", "u")


def _found_in(text: str) -> tuple[str, str, float] | None:
    """A unit in the text as it is usually spelt, its standard unit, and the factor to that."""
    pattern = (
        r"(?<![a-z])(pg|ng|ug|mcg|mg|kg|g)(?: ?(?:a\.?[is]\.?|c))?(?: ?/ ?|[ ._·]+(?:per[ _])?)(ml|l|dm|cm|m|kg|g)"
    )
    found = re.search(pattern + r"(-?3|-1)?(?![a-z0-9])", _plain(text))
    if found:
        mass, base = _MASS[found[1]], found[2] + "3" * ("3" in (found[3] or ""))
        spelt = re.sub("^(u|mc)", "µ", found[1]) + "/" + base.replace("l", "L")
        if base in _VOLUME:
            return spelt, "µg/L", mass / _VOLUME[base]
        if base in _SOIL:
            return spelt, "mg/kg", mass / 1e3 / _SOIL[base]
    molar = re.search(r"(?<![A-Za-z])([num])(M|mol ?/ ?[lL])(?![A-Za-z])", text.replace("µ", "u").replace("μ", "u"))
    if molar:
        return molar[1].replace("u", "µ") + "M", "µM", _MOLAR[molar[1]]
    parts = re.search(r"(?<![a-z])pp[mb](?![a-z])", text.lower())
    return (parts[0], "ppb", 1e3 if parts[0] == "ppm" else 1.0) if parts else None


def unit_in(text: str) -> str | None:
    """The unit of concentration that is written in a text, if there is one."""
    return found[0] if (found := _found_in(text)) else None


def concentration_unit(text: str) -> tuple[str, float] | None:
    """The standard unit (µg/L, mg/kg, µM or ppb) for a unit written in the text, and the factor to it."""
    return found[1:] if (found := _found_in(text)) else None


def conversion(source: str, target: str, molar_mass: float | None = None) -> float:
    """The factor from one unit of concentration to another. `molar_mass` is in g/mol."""
    (first, size), (second, target_size) = (concentration_unit(each) or (each, 1.0) for each in (source, target))
    if first == second:
        return size / target_size
    # By mass, with a litre of water as a kilogram.
    parts_per_billion, both = {"ppb": 1.0, "µg/L": 1.0, "mg/kg": 1e3, "µM": molar_mass}, {first, second}
    if not both <= parts_per_billion.keys() or ("mg/kg" in both and "ppb" not in both):
        advice = "; give the bioassay's unit with --unit when you fit it" if UNSTATED in both else ""
        raise InputError(f"{source} cannot be converted to {target}{advice}")
    given, wanted = parts_per_billion[first], parts_per_billion[second]
    if given is None or wanted is None:
        raise InputError(
            f"to convert {source} to {target}, give the chemical's molar mass in g/mol: the key molar_mass in the "
            "species file or under [exposure], or --molar-mass for a fit"
        )
    return size * given / (target_size * wanted)


@dataclass(frozen=True)
class Units:
    """How the concentrations in files are brought into one unit."""

    target: str
    assumed: str  # of a file that states none
    reason: str = ""  # why that is assumed, and how to change it; empty where the user chose it
    molar_mass: float | None = None
    owner: str = "the test"  # whose unit the target is

    def factor(self, file: str, stated: str | None, notes: list[str]) -> float:
        """The factor for one file. What is assumed is added to `notes`."""
        if stated is None and self.reason:
            name = PureWindowsPath(file).name
            notes.append(f"{name} states no unit, so it is taken to be in {self.assumed}, {self.reason}")
        try:
            return conversion(stated or self.assumed, self.target, self.molar_mass)
        except InputError as error:
            raise InputError(
                f"{file} is in {stated or self.assumed}, but {self.owner} is given in {self.target}: {error}"
            ) from None


def unit_words(unit: str) -> set[str]:
    """The base units that a unit is made of, however it is spelt."""
    words = set(re.findall(r"[a-z]+", _plain(unit))) - {"per"}
    return {"d" if re.fullmatch("days?", word) else word for word in words}


def days_per_unit(title: str) -> float | None:
    """The length in days of the time unit that a column title states, or None if it states none.

    A unit in brackets counts first. What follows "since" or "after" names a moment, not the unit.
    """
    text = re.sub(r"(?<=[a-z])(?<!time)(?<!zeit)(?<!\bt)\(s\)", "s", title.lower())  # as in "day(s)"
    brackets = [re.split(_MOMENT, each)[0] for each in re.findall(r"[(\[]([^)\]]*)", text)]
    for part in (*brackets, re.split(_MOMENT, re.sub(r"[(\[][^)\]]*", " ", text))[0]):
        for word in reversed(re.findall(r"[a-z]+", part)):
            if re.fullmatch(_CALENDAR, word) or (word in ("a", "y", "m") and part.strip() == word):
                raise InputError(f"times in {title!r} cannot be read; give days, hours or dates")
            for pattern, days in _TIME.items():
                if re.fullmatch(pattern, word):
                    return days
    return None


def to_celsius(title: str) -> tuple[float, float] | None:
    """The factor and offset that turn the temperature unit of a column title into °C."""
    text = html.unescape(title).lower().replace("º", "°")
    sign = r"[°*˚] ?|deg(rees?)?[ ._]?|grad(en)? |[(\[_ ]|(?<=\(0\.1)"
    size = 0.1 if re.search(r"(?<![\d.,])0[.,]1 ?([°*˚]|deg|grad|[cf]\b)|1/10|tenths|[cf] ?[/*x×] ?10\b", text) else 1.0
    for pattern, factor, offset in (
        (rf"({sign})f\b|fahrenheit|℉", 5 / 9, -160 / 9),
        (r"[(\[_ °]k\b|kelvin", 1.0, -273.15),
        (rf"({sign})c\b|celsius|℃|(0[.,]1|tenths of( a)?) ?(°|deg)", 1.0, 0.0),
    ):
        if re.search(pattern, text):
            return size * factor, offset
    return None


def mass_unit(title: str) -> tuple[str, float] | None:
    """The standard unit of an amount (mg) for one that a column title states, and the factor to it."""
    found = re.search(r"(?<![a-z/])(ng|ug|mcg|mg|kg|g)(?: ?c)?(?![a-z])", _plain(title).partition(" per ")[0])
    return ("mg", _MASS[found[1]] / 1e3) if found else None


def length_unit(title: str) -> tuple[str, float] | None:
    """The same for a length, in mm."""
    found = re.search(r"(?<![a-z/])(um|mm|cm)(?![a-z])", _plain(title))
    return ("mm", {"um": 1e-3, "mm": 1.0, "cm": 10.0}[found[1]]) if found else None
