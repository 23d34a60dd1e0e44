"""How labels, names and numbers are written in a figure."""

from collections.abc import Iterable, Sequence

from .. import notices
from ..analysis.shares import decimal_text, share_text
from .printable import printable

LONGEST_NAME = 200  # characters of a taxon's label, or of a title
LONGEST_KEY = 40  # characters of a text in a legend, or beside a vertex
_LONGEST_NUMBER = 6
_LONGEST_FAMILIES = 24  # characters, before "and 4 more"


def one_line(text: str, longest: int = LONGEST_NAME) -> str:
    """Make text that every format can hold. Long text loses its middle, as its end may matter."""
    text = _visible(text)
    if len(text) <= longest:
        return text
    head_length = longest // 2
    tail_length = longest - head_length - 1
    return text[:head_length] + "…" + text[-tail_length:]


def warn_of_long(names: Iterable[str], longest: int = LONGEST_NAME) -> None:
    count = sum(len(_visible(name)) > longest for name in names)
    if count:
        counted = "1 name is" if count == 1 else f"{count:,} names are"
        notices.warn(
            f"{counted} longer than {longest} characters; such names are drawn without their "
            "middle part"
        )


def _visible(text: str) -> str:
    return printable(text).replace("\t", " ").replace("\n", " ")


def taxon_text(label: str) -> str:
    """Homo_sapiens gets its space, as Newick intends. An identifier stays as it is written.

    So only the words that begin a label are set apart, and only if they look like a species' name.
    """
    parts = label.split("_")
    word_count = _count_leading_words(parts)
    if word_count < 2 or not parts[0].istitle():
        return one_line(label)
    name = " ".join(parts[:word_count])
    rest = parts[word_count:]
    if not rest:
        return one_line(name)
    # In hsa_circ_0001946, the last word belongs to the number.
    is_serial_number = len(rest[0]) >= 4 and rest[0][:4].isdigit()
    joint = "_" if is_serial_number or not rest[0] else " "
    return one_line(name + joint + "_".join(rest))


def _count_leading_words(parts: Sequence[str]) -> int:
    for index, part in enumerate(parts):
        letters = part.removesuffix(".")
        is_initial = index == 0 and len(letters) == 1
        is_word = letters.isalpha() and (is_initial or letters[1:].islower())
        if not is_word:
            return index
    return len(parts)


def families_text(text: str) -> str:
    """A long list of gene families keeps its first names, as in "CP, RdRP and 4 more"."""
    names = [name.strip() for name in text.split(",") if name.strip()]
    shown = [one_line(name, _LONGEST_FAMILIES) for name in names[:1]]
    for name in map(_visible, names[1:]):
        if len(", ".join([*shown, name])) > _LONGEST_FAMILIES:
            break
        shown.append(name)
    listed = ", ".join(shown)
    left_out = len(names) - len(shown)
    return f"{listed} and {left_out:,} more" if left_out else listed


def support_text(value: float) -> str:
    """A support has two decimals up to 1, and none above. But 423 of 424 is 0.998, and never 1."""
    decimals = 2 if value <= 1 else 0
    return _shortened(decimal_text(value, decimals), value)


def gamma_text(value: float) -> str:
    return _shortened(share_text(value, 2), value)


def _shortened(text: str, value: float) -> str:
    """A long row of nines is given as a bound, such as >0.9999."""
    is_just_below_whole = 0.5 < value <= 1000 and value < round(value)
    if len(text) > _LONGEST_NUMBER and is_just_below_whole:
        return ">" + text[:_LONGEST_NUMBER]
    return text
