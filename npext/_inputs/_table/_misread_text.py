"""Notice text that was not meant as categories, as a CSV file leaves when it is read wrongly.

Each check returns a complaint that names the likely cause and the remedy, or None. A column whose
type declares it categorical is taken at its word.
"""

import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping

Counts = Mapping[str, int]  # how many cells hold each text

# Text is suspect if at least this share of its cells look like numbers, or like dates.
_MOST_CELLS = 0.8
# Up to this many distinct numbers may well be the labels of a scale, such as "1", "2" and "3+".
_LONGEST_SCALE = 12

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Postcodes and identifiers, such as "02134" and "136A", which must stay text.
_CODE = re.compile(r"0\d+|\d{2,}[A-Za-z]|[A-Za-z]\d{2,}")
# Among the levels of a short scale, only these are surely no level: "Total", "ca. 3".
_NO_LEVEL = re.compile(r"(grand\s|sub)?totals?:?|sum|(about|approx|ca|circa)\.?\s?\d+|~\d+", re.I)
_GENOTYPE = re.compile(r"([a-z])\1", re.IGNORECASE)
_DIGITS = r"\d([\d.,'\u2019\s]*\d)?"
_CURRENCY = r"([$€£¥₹]|[A-Z]{3}\s|[A-Z]{1,2}\$)"
_MISSING_MARK = re.compile(
    r"[-\u2013\u2014?.*_/\s]*|n[./]?[ad]\.?|nan|null|none|missing|#[a-z/0]+[!?]?", re.IGNORECASE
)
_READ_OPTIONS = "pandas' read_csv takes {}, and polars' takes {}"
_MINUS_SIGN = "a minus sign written as brackets, as a dash or after the number; replace it by '-'"
# The ways to write a number that read_csv leaves as text. The first that fits is named.
_NOTATIONS = [
    (
        r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?",
        "thousands separators, or a decimal comma; pandas' read_csv takes thousands=',' or "
        "decimal=','",
    ),
    (
        r"[-+]?\d+,\d+([eE][-+]?\d+)?",
        "a decimal comma; " + _READ_OPTIONS.format("decimal=','", "decimal_comma=True"),
    ),
    (
        r"[-+]?[1-9]\d{0,2}([.'\u2019\s]\d{3})+([.,]\d+)?",
        "thousands separators; pandas' read_csv takes thousands= and decimal=",
    ),
    (
        rf"[\u2212\u2013]\s?{_DIGITS}|{_DIGITS}-|\({_CURRENCY}?{_DIGITS}\)",
        _MINUS_SIGN,
    ),
    (
        rf"\s*{_PLAIN_NUMBER.pattern}\s*",
        "spaces around the numbers, or digits of another script; strip or replace them",
    ),
]
# Labels such as "10 mg" are common, so this notation counts only beyond the length of a scale.
_WITH_UNIT = re.compile(
    rf"[-+]?{_CURRENCY}\s?[-+]?{_DIGITS}|[-+]?{_DIGITS}(\s?[%‰€$£°]\w?|\s?[^\W\d]{{1,6}}(/\w+)?)"
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_YEAR = r"(1[6-9]|2[01])\d\d"
_DAY = r"([012]?\d|3[01])"
_CLOCK = r"\d{1,2}:[0-5]\d(:[0-5]\d([.,]\d+)?)?\s?([ap]m)?\s?(z|utc|gmt|[-+]\d\d:?(\d\d)?)?"
_DATE = re.compile(
    rf"((mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s)?"
    rf"({_YEAR}[-/.]\d\d?[-/.]{_DAY}|{_DAY}[-/.]{_DAY}[-/.]{_YEAR}|{_DAY}/{_DAY}/\d\d"
    rf"|[0-3]\d[-.][0-3]\d[-.]\d\d|{_YEAR}年\d\d?月({_DAY}日)?"
    rf"|({_DAY}\.?[-/\s]?)?{_MONTH}[-/,\s]*({_YEAR}|\d\d)|{_MONTH}\s{_DAY}(st|nd|rd|th)?,?\s{_YEAR}"
    rf"|{_YEAR}[-/\s]{_MONTH}([-/\s]{_DAY})?|{_YEAR}[-/](0[1-9]|1[0-2])|(0?[1-9]|1[0-2])/{_YEAR})"
    rf"([t,\s]+{_CLOCK})?|{_CLOCK}",
    re.IGNORECASE,
)
_SEPARATORS = {";": "';'", "\t": r"'\t'", "|": "'|'", ",": "','"}


def misread_text(name: Hashable, counts: Counts, all_text: bool) -> str | None:
    """Return what is likely wrong with a column of text. `all_text` tells that no column is not."""
    if complaint := _wrong_separator(name, counts):
        return complaint
    if complaint := _dates(counts) or _numbers(name, counts, all_text):
        return complaint
    if any(text.isspace() and count == 1 for text, count in counts.items()):
        return "one of its cells holds only spaces, as a blank line does; drop that row"
    if isinstance(name, str) and all(text.startswith(" ") for text in (name, *counts)):
        return (
            "its name and its labels begin with a space, so the file has one after each separator; "
            "pandas' read_csv takes skipinitialspace=True"
        )
    return None


def separator_in_name(name: Hashable) -> str | None:
    """Return a complaint if the name of a frame's only column looks like a whole header line."""
    found = [separator for separator in ";\t" if isinstance(name, str) and separator in name]
    return _unsplit(found[0]) if found and f"{found[0]} " not in str(name) else None


def _unsplit(separator: str) -> str:
    shown = _SEPARATORS[separator]
    options = _READ_OPTIONS.format(f"sep={shown}", f"separator={shown}")
    return f"it looks like several columns, from a file whose separator is {shown}; {options}"


def _wrong_separator(name: Hashable, counts: Counts) -> str | None:
    for separator in _SEPARATORS:
        # A comma in prose, as in "Town, county", has a space after it.
        splits = re.compile(r",\S" if separator == "," else re.escape(separator)).search
        if splits(str(name)) and _mostly(counts, splits):
            return _unsplit(separator)
    return None


def _mostly(counts: Counts, test: Callable[[str], object]) -> bool:
    """Tell whether most cells pass a test, and stop as soon as too many have failed it."""
    spare = (1 - _MOST_CELLS) * sum(counts.values())
    for text, count in counts.items():
        if not test(text) and (spare := spare - count) < 0:
            return False
    return True


def _dates(counts: Counts) -> str | None:
    dates = (text for text in counts if _DATE.fullmatch(text.strip()))
    if len(counts) < 2 or not _mostly(counts, lambda text: _DATE.fullmatch(text.strip())):
        return None
    return (
        f"it holds dates or times as text, such as {next(dates)!r}; convert them with "
        "pandas.to_datetime or polars' str.to_datetime"
    )


def _numbers(name: Hashable, counts: Counts, all_text: bool) -> str | None:
    def is_number(text: str) -> bool:
        return bool(_PLAIN_NUMBER.fullmatch(text) or _notation(text) or _WITH_UNIT.fullmatch(text))

    written = {text: count for text, count in counts.items() if not _MISSING_MARK.fullmatch(text)}
    if not written or not _mostly(written, lambda text: is_number(text.strip())):
        return None
    plain = [text for text in counts if _PLAIN_NUMBER.fullmatch(text)]
    others = [text for text in counts if not _PLAIN_NUMBER.fullmatch(text)]
    many = len(written) > _LONGEST_SCALE
    for text in others:
        # Without any plain number, "50-" and "(1)" are the labels of classes.
        if (cause := _notation(text)) and (plain or many or cause != _MINUS_SIGN):
            return f"it holds numbers as text, such as {text!r}, likely because of {cause}"
    if 2 * len(plain) < len(written):
        return _units(written) if many else None
    whole = all(text.isdigit() for text in plain)
    if whole and any(map(_CODE.fullmatch, counts)):
        return None
    for text in others:
        slip = text == name or _MISSING_MARK.fullmatch(text) or _NO_LEVEL.fullmatch(text)
        if many or slip or (counts[text] == 1 and (all_text or not whole)):
            return _stray_cell(name, text)
    # Whole numbers that were made text on purpose are labels, unless the whole frame is text.
    if many and (all_text or not whole):
        return f"it holds numbers as text, such as {plain[0]!r}; convert them to numbers"
    return None


def _units(counts: Counts) -> str | None:
    """Return a complaint if most cells have the same unit beside their numbers."""
    example = max(counts, key=counts.__getitem__)
    unit = re.sub(r"[-+\d.,\s]", "", example)
    if not (unit and _mostly(counts, lambda text: re.sub(r"[-+\d.,\s]", "", text) == unit)):
        return None
    return (
        f"it holds numbers as text, such as {example!r}, because of a unit, a currency or a "
        "percent sign; strip that and convert them"
    )


def _notation(text: str) -> str | None:
    """Return the reason why a number was left as text, or None if this is no such number."""
    for pattern, cause in _NOTATIONS:
        if re.fullmatch(pattern, text.strip()) or re.fullmatch(pattern, text):
            return cause
    return None


def _stray_cell(name: Hashable, text: str) -> str:
    if _MISSING_MARK.fullmatch(text):
        remedy = "if it marks a missing value, " + _READ_OPTIONS.format(
            f"na_values=[{text!r}]", f"null_values=[{text!r}]"
        )
    elif text == name:
        remedy = "that is the header again, so drop its row and convert the rest"
    else:
        remedy = (
            "if its row holds a title, a header, units or totals, skip that row when you read the "
            "file, and otherwise correct the cell"
        )
    return f"it holds numbers as text, because of the cell {text!r}; {remedy}"


def look_alike_labels(counts: Counts, declared: bool) -> str | None:
    """Return a complaint if two labels differ only in spaces, in Unicode form or in case.

    Case is taken to tell `declared` categories apart, and genotypes such as "Aa" and "aa".
    """
    first_spellings: dict[str, str] = {}
    for text in counts:
        visible = "".join(c for c in text if c.isprintable() or c.isspace())
        key = " ".join(unicodedata.normalize("NFKC", visible).split())
        if not (declared or _GENOTYPE.fullmatch(key)):
            key = key.casefold().removesuffix(".") or key
        if (other := first_spellings.setdefault(key, text)) != text:
            same_look = len({unicodedata.normalize("NFC", label) for label in (text, other)}) == 1
            spell = ascii if same_look else repr
            return (
                f"the labels {spell(other)} and {spell(text)} differ only in case, spaces, a final "
                "point or Unicode form; give them one spelling"
            )
    return None
