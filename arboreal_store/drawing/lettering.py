"""How labels, names and numbers are written in a figure."""

from collections.abc import Iterable, Sequence

from .. import notices
from ..analysis.shares import decimal_text, share_text
from .printable import printable

LONGEST_NAME = 200  # characters of a taxon's label, or a title
LONGEST_KEY = 40  # and in a legend, or beside a vertex
_LONGEST_NUMBER = 6


def one_line(text: str, longest: int = LONGEST_NAME) -> str:
    """Text that every format can hold. A long one loses its middle, as its end often matters."""
    text = _visible(text)
    if len(text) <= longest:
        return text
    head = longest // 2
    return text[:head] + "…" + text[head + 1 - longest :]


def warn_of_long(names: Iterable[str], longest: int = LONGEST_NAME) -> None:
    if count := sum(len(_visible(name)) > longest for name in names):
        notices.warn(
            f"names of more than {longest} characters ({count:,}) are drawn without their "
            "middle part"
        )


def _visible(text: str) -> str:
    return printable(text).replace("\t", " ").replace("\n", " ")


def taxon_text(label: str) -> str:
    """Homo_sapiens gets its space, as Newick intends. An identifier stays as it is written.

    So only the words that begin a label are set apart, and only if they look like a species' name.
    """
    parts = label.split("_")
    words = _leading_words(parts)
    if words < 2 or not parts[0].istitle():
        return one_line(label)
    name, rest = " ".join(parts[:words]), "_".join(parts[words:])
    if words == len(parts):
        return one_line(name)
    # In hsa_circ_0001946, the last word belongs to the number.
    is_serial = len(parts[words]) > 3 and parts[words][:4].isdigit()
    return one_line(name + ("_" if is_serial or not parts[words] else " ") + rest)


def _leading_words(parts: Sequence[str]) -> int:
    for at, part in enumerate(parts):
        letters = part.removesuffix(".")
        is_initial = at == 0 and len(letters) == 1
        if not letters.isalpha() or not (is_initial or letters[1:].islower()):
            return at
    return len(parts)


def support_text(value: float) -> str:
    """Two decimals up to 1, and none above; but 423 of 424 is 0.998, and never 1."""
    return _short(decimal_text(value, 2 if value <= 1 else 0), value)


def gamma_text(value: float) -> str:
    return _short(share_text(value, 2), value)


def _short(text: str, value: float) -> str:
    """A long row of nines is given as a bound."""
    whole = round(value) if 0.5 < value <= 1000 else 0
    if len(text) > _LONGEST_NUMBER and value < whole:
        return ">" + text[:_LONGEST_NUMBER]
    return text
