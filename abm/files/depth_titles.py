"""The depths that a table's titles and cells name."""

import re
from dataclasses import replace

from abm.files.table import STATISTIC, Table

Span = tuple[float, float]  # from the top to the bottom, cm

CM_PER = {"mm": 0.1, "cm": 1.0, "dm": 10.0, "m": 100.0, "in": 2.54, "inch": 2.54, "inches": 2.54, "ft": 30.48}
# "in" is a unit only where nothing follows that it could introduce, as in "depth in cm".
UNIT = r"(mm|cm|dm|m|inches|inch|in(?![ _]?[°%µa-z])|ft)(?![a-z³/])(?![-^]?3)"
ABOVE_GROUND = r"(?<![a-z])(t?air|luft|canopy)|\+ ?\d|^(?!.*soil)(t|.*_)2m(?![a-z])"
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RANGE = rf"{_NUMBER}(?:(?: ?(?:[mcd]?m|in))?[ _]?(?:-|–|to|_)[ _]?{_NUMBER})?"
DEPTH = rf"{_RANGE}[ _]?{UNIT}"


def span_in(title: str, table: Table) -> Span | None:
    """None if it names no depth."""
    text = title.lower()
    if service := re.fullmatch(r"v_te(\d{3})m?|soil_(?:temp|moisture)_(\d+)(?:_daily)?", text):
        return (float(service[1] or service[2]),) * 2
    found = re.search(DEPTH, text) or re.search(rf"{_RANGE} ?[(\[]{UNIT}[)\]]", text)
    if found is None and (
        found := re.fullmatch(rf"[^\d(]*{_NUMBER}(?: ?(?:-|–|to|_) ?{_NUMBER})?()(?: ?[(\[].*)?", text)
    ):
        table.notes.append(f"{table.name}: the numbers in its titles are taken to be depths in cm")
    if found is None:
        return None
    if not found[2] and re.search(r"(?<![a-z\d])\d+ +$", text[: found.start()]):
        table.notes.append(f"{table.name}: {title!r} is taken as one depth; for a layer, write it as in 0-10 cm")
    size = CM_PER[found[3] or "cm"]
    top, bottom = (size * float(each.replace(",", ".")) for each in (found[1], found[2] or found[1]))
    return top, bottom


def with_full_titles(table: Table) -> Table:
    """People name the quantity and its unit once, and give the columns beside it only their depths."""
    titles = {place: table.header[place].strip() for place in table.filled if place not in table.used}
    deep = {place: title for place, title in titles.items() if re.search(f"(?i){DEPTH}", title)}
    rest = {place: re.sub(f"(?i){DEPTH}", "", title, count=1).strip() for place, title in deep.items()}
    telling = [place for place in deep if rest[place] and not re.search(f"(?i){STATISTIC}|{ABOVE_GROUND}", deep[place])]
    only_units = [place for place in telling if rest[place].startswith(("(", "["))]
    header = list(table.header)
    for place in (place for place in deep if not rest[place] or place in only_units):
        # A quantity's name holds for the columns after it, and a unit may also stand at the end.
        before = [each for each in telling if each < place and not (rest[place] and each in only_units)]
        after = [each for each in only_units if each > place and not rest[place]]
        model = next(iter(before[-1:] + after), None)
        if model is not None and rest[model].endswith(rest[place]):
            own = deep[place].removesuffix(rest[place]).strip()
            header[place] = re.sub(f"(?i){DEPTH}", own, deep[model], count=1)
    if changed := [f"{old!r} as {new!r}" for old, new in zip(table.header, header, strict=True) if old != new]:
        table.notes.append(f"{table.name}: read {changed[0]}{', and others likewise' * (len(changed) > 1)}")
    return replace(table, header=header)
