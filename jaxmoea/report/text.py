"""Users' names as plain text in each format, and writing text files."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from jaxmoea.core.checks import InputError

# A spreadsheet runs a cell that starts like this. Quotes are counted too, so that it can be undone.
_FORMULA = re.compile(r"'*\s*[=+\-@]")

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_LATEX = {
    **{chr(0x3B1 + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "o"},
    **{
        chr(0x391 + _GREEK.split().index(name.lower())): f"$\\{name}$"
        for name in ("Gamma", "Delta", "Theta", "Lambda", "Pi", "Sigma", "Phi", "Psi", "Omega")
    },
    **{char: "\\" + char for char in "&%#_{}"},
    **{char: f"${char}$" for char in "<>|"},
    # Brackets and stars would be read as arguments of the \\ that ends the row before.
    **{char: f"{{{char}}}" for char in "[]*`"},
    "$": r"{\char36}",
    "\\": r"$\backslash$",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r'\texttt{"}',
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{SUPERSCRIPT TWO}": "$^2$",
    "\N{SUPERSCRIPT THREE}": "$^3$",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def one_line(text: str) -> str:
    """Without line breaks and other control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def latex(text: str) -> str:
    """For plain pdflatex. A character that it has no glyph for is shown as its code point."""

    def escape(char: str) -> str:
        if char in _LATEX or char.isascii():
            return _LATEX.get(char, char)
        letter, *marks = list(unicodedata.normalize("NFD", char))
        if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"{{[U+{ord(char):04X}]}}"

    return "".join(map(escape, unicodedata.normalize("NFC", one_line(text))))


def markdown(text: str) -> str:
    """With a backslash before all that could start markup, HTML or mathematics."""
    return re.sub(r"([\\`*_\[\]<>|~$&#!])", r"\\\1", one_line(text))


def spreadsheet(text: str) -> str:
    """With the leading quote that makes a spreadsheet take a would-be formula as text."""
    text = one_line(text)
    return "'" + text if _FORMULA.match(text) else text


def from_spreadsheet(text: str) -> str:
    """Undoes `spreadsheet`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(rows: Iterable[Iterable[Any]], path: str | PathLike | None) -> str:
    """The rows as CSV, with text quoted and never a formula; also written to `path`, if given."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        writer.writerow([spreadsheet(cell) if isinstance(cell, str) else cell for cell in row])
    text = out.getvalue()
    # Excel takes UTF-8 without a byte-order mark for a code page.
    write(text if text.isascii() else "\ufeff" + text, path)
    return text


def write(text: str, path: str | PathLike | None) -> str:
    """Returns `text`, having written it to `path`, if one is given, and made its folder."""
    if path is None:
        return text
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be a file's name, not {path!r}.")
    try:
        file = Path(path).expanduser()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    return text
