"""How people and their programs spell text files: encodings, separators and numbers."""

import codecs
import re
from collections.abc import Sequence

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp850", "macroman")
_SPACES = " \u00a0\u2009\u202f'\u2019"  # and apostrophes: what else groups thousands


def _pattern(decimal: str, other: str) -> re.Pattern:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{digits}|nan|inf|infinity)", re.IGNORECASE)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("dD", "ee", "," + _SPACES),
    ",": str.maketrans("dD,", "ee.", "." + _SPACES),
}


def decode(content: bytes, expected: Sequence[str]) -> tuple[str, bool]:
    """The text, and whether its code page is a guess. Finding the `expected` names settles it."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding), False
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return content.decode("utf-16-be" if even > odd else "utf-16-le"), False
    try:
        return content.decode("utf-8"), False
    except UnicodeDecodeError:
        for encoding in _CODE_PAGES if expected else ():
            text = content.decode(encoding, errors="replace")
            if all(name in text for name in expected):
                return text, False
        return content.decode(_CODE_PAGES[0], errors="replace"), True


def tidy(cell: str) -> str:
    """Without padding or invisible characters."""
    return cell.strip().strip("\ufeff\u200b\u200e\u200f").strip()


def number(cell: str, decimal: str) -> float | None:
    """The value of `cell` with this decimal mark, or None if it is no number."""
    cell = cell.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").removeprefix("'")
    return float(cell.translate(_PLAIN[decimal])) if _NUMBER[decimal].fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def separator(lines: Sequence[str], decimal: str | None) -> str:
    """What parts the cells of most of these lines. A space stands for any run of blanks."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines if re.search(r"\d", line)]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare)

    # Commas come last, since they may be decimal marks beside any of the others.
    for mark, pattern in {";": ";", "|": r"\|", "\t": r"[^,\s] *\t+ *[^,\s]"}.items():
        if mostly(pattern):
            return mark
    spaced = r"^[-+\u2212\d.,eE]*\d( +[-+\u2212\d][-+\d.,eE]*)+$"
    quoted = any('"' in line for line in lines[-1:])
    return "," if mostly(",") and not mostly(spaced) and (decimal != "," or quoted) else " "
