"""Text for consoles and pipes that are not UTF-8."""

import re
import unicodedata

_SPELLINGS = {
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **{"°": "deg", "±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "→": "->", "⁄": "/", "λ": "lambda"},
}


def spelled(letter: str) -> str:
    """A character in ASCII: a Greek letter by its name, and others without their accents."""
    if letter.isascii() or letter in _SPELLINGS:
        return _SPELLINGS.get(letter, letter)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    parts = unicodedata.normalize("NFKD", letter)
    if parts == letter:
        return letter.encode("ascii", "backslashreplace").decode()
    return "".join(spelled(part) for part in parts if not unicodedata.combining(part))


def readable(text: str, encoding: str) -> str:
    """Text with the characters that an encoding lacks spelled out. Columns stay in line where there is room."""

    def shown(cell: re.Match[str]) -> str:
        words = "".join(letter if letter.encode(encoding, "ignore") else spelled(letter) for letter in cell[1])
        return (words + cell[2][:2]).ljust(len(cell[0]))

    return re.sub(r"(\S+(?: \S+)*)( *)", shown, text)
