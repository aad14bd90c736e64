"""Numbers as people write them, and the words that stand for a missing one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimator.arrays import BoolArray, FloatArray
from estimator.preparation.dates.spellings import ISO_DATE
from service.errors import UnusableError
from service.readers.cells.strings import Strings, flags, matches, strings
from service.readers.findings import Findings, warning
from service.readers.options import ReadOptions
from service.readers.table import DecimalMark

_MISSING = (
    r"[-+]?nan(?:\(ind\))?|n\.?[/ ]?a\.?|n\.?d\.?|nat|nil|null|none|missing|undefined|<na>|\\n|\.[a-z]?|\.{2,3}|"
    r"-+|[–—−?:*…/]|: ?@?[a-z]{1,3}|\$\$er:.*|n\.[mcs]\.|\(na\)|\._|"
    r"#n/?a\b.*|#(?:div/0|value|ref|num|null|name|spill|calc|error|wert|zahl|bezug|valeur)[!?]?|#nv|#{2,}|"
    r"-?1\.#(?:ind|qnan)0*"
)
_FLAG = r"(?: ?(?:\*{1,3}|[†‡ᵃᵇᶜᵈ]+|[(\[][a-zA-Z]{1,2}[)\]])|(?-i: (?:b?d?e?i?p?r?s?u?|[cfnzEPR])))"
"""Stars of significance, or a statistical office's letters such as p for provisional; no magnitude such as k or bn."""
FLAGGED = rf".*[0-9]%?{_FLAG}"
_EXPONENT = r"(?:e[-+]?[0-9]+)?"
_PLAIN = rf"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}|inf|infinity)"
# Names such as 000001 and INF are numbers too; their spelling is kept in case they label something.
_SPELLED = r"0[0-9]*|inf"

_POINT_STYLE = r"(?:[0-9]+|[1-9][0-9]{0,2}(?:[, '][0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?|\.[0-9]+"
_COMMA_STYLE = r"(?:[0-9]+|[1-9][0-9]{0,2}(?:[. '][0-9]{3})+)(?:,[0-9]+)?|,[0-9]+"
_SYMBOLS = "$€£¥₹₩₽₺₪"
_CURRENCY_WORDS = "USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|kr|zł|Kč"
_BEFORE = rf"(?:(?:US|R|C|A|HK)?[{_SYMBOLS}] *|(?:{_CURRENCY_WORDS}) +)?"
_AFTER = rf"(?: *[%{_SYMBOLS}]| +(?:{_CURRENCY_WORDS}))?"
_MAY_BE_DECORATED = r"(?:[^a-z]|[a-z]{1,3}[^a-z0-9]).*"
_LOOKALIKES = {
    "[−–‒﹣－]": "-",
    "[\u00a0\u2009\u202f]": " ",
    "’": "'",
    "．": ".",
    "％": "%",
    **{chr(ord("０") + digit): str(digit) for digit in range(10)},
}
_ENOUGH_EVIDENCE = 20


def _decorated(style: str) -> str:
    """A number in `style`, with a sign, brackets, a currency or a percent sign around it."""
    core = f"(?:{style}){_EXPONENT}"
    return (
        rf"[-+]? ?{_BEFORE}{core}{_AFTER}|{_BEFORE}[-+]{core}|{_BEFORE}{core}-{_AFTER}|{core}{_AFTER}-|"
        rf"\({_BEFORE}{core}{_AFTER}\)|{_BEFORE}\({core}\){_AFTER}"
    )


_WITH_POINT, _WITH_COMMA = _decorated(_POINT_STYLE), _decorated(_COMMA_STYLE)
ANY_NUMBER = f"(?:{_PLAIN}|{_WITH_POINT}|{_WITH_COMMA}){_FLAG}?"


@dataclass(frozen=True)
class Parsed:
    numbers: FloatArray
    """NaN where the text isn't a number."""
    texts: Strings
    """Trimmed."""
    is_word: BoolArray
    """Neither a number, nor empty, nor a mark for a missing value."""
    keep_text: BoolArray
    """Whether the text says more than its number."""


def parse_numbers(texts: Strings, decimal: DecimalMark, missing_words: Sequence[str]) -> Parsed:
    texts, numbers = pc.utf8_trim_whitespace(texts), np.full(len(texts), np.nan)
    is_word = matches(texts, ISO_DATE)  # As most texts of a clean file are. The other patterns take longer.
    keep_text = is_word.copy()
    rest = np.flatnonzero(~is_word & (pc.binary_length(texts).to_numpy() > 0))
    others = texts.take(rest)
    plain = matches(others, _PLAIN)
    if decimal == "comma":
        plain &= ~matches(others, r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
    numbers[rest[plain]] = others.filter(plain).cast(pa.float64()).to_numpy()
    decorated = rest[~plain][matches(others.filter(~plain), _MAY_BE_DECORATED)]
    numbers[decorated] = _parse_decorated(texts.take(decorated), decimal_comma=decimal == "comma")

    is_text = np.isnan(numbers[rest])
    is_word[rest[is_text]] = ~_is_missing(others.filter(is_text), missing_words)
    keep_text[rest] = is_text
    keep_text[rest[~is_text]] = matches(others.filter(~is_text), f"{_SPELLED}|{FLAGGED}")
    return Parsed(numbers, texts, is_word, keep_text)


def _is_missing(texts: Strings, missing_words: Sequence[str]) -> BoolArray:
    listed = strings([word.lower() for word in missing_words])
    return matches(texts, _MISSING) | flags(pc.is_in(pc.utf8_lower(texts), listed))


def _parse_decorated(texts: Strings, *, decimal_comma: bool) -> FloatArray:
    numbers = np.full(len(texts), np.nan)
    if not len(texts):
        return numbers
    texts = _plainly_spelled(texts)
    with_point, with_comma = matches(texts, _WITH_POINT), matches(texts, _WITH_COMMA)
    with_comma &= ~with_point | decimal_comma
    for chosen, mark in ((with_point & ~with_comma, "."), (with_comma, ",")):
        if chosen.any():
            spelled = texts.filter(chosen)
            digits = pc.replace_substring_regex(spelled, "^[^0-9.,]+|[^0-9]+$", "")
            for grouping in " '.,".replace(mark, ""):
                digits = pc.replace_substring(digits, grouping, "")
            size = pc.replace_substring(digits, mark, ".").cast(pa.float64()).to_numpy()
            sign = np.where(matches(spelled, r"[^0-9]*[-(].*|.*-[^0-9]*"), -1.0, 1.0)
            numbers[chosen] = sign * size / np.where(flags(pc.match_substring(spelled, "%")), 100.0, 1.0)
    return numbers


def _plainly_spelled(texts: Strings) -> Strings:
    """Without flags, and with ASCII for what looks like it."""
    for lookalike, plain in _LOOKALIKES.items():
        if flags(pc.string_is_ascii(texts)).all():
            break
        if matches(texts, f".*{lookalike}.*").any():
            texts = pc.replace_substring_regex(texts, lookalike, plain)
    return pc.replace_substring_regex(texts, f"([0-9]%?){_FLAG}$", r"\1") if matches(texts, FLAGGED).any() else texts


def decimal_mark(
    batches: Iterable[Strings], options: ReadOptions, *, usual: DecimalMark | None = None
) -> tuple[DecimalMark, Findings]:
    """Let the cells that can be read in one way only decide those, such as 1,234, that can be read in two."""
    if options.decimal is not None:
        return options.decimal, ()
    points = commas = 0
    doubtful = None
    for batch in batches:
        texts = _plainly_spelled(pc.utf8_trim_whitespace(batch))
        with_point, with_comma = matches(texts, _WITH_POINT), matches(texts, _WITH_COMMA)
        points += int((with_point & ~with_comma).sum())
        commas += int((with_comma & ~with_point).sum())
        either = texts.filter(with_point & with_comma & flags(pc.match_substring(texts, ",")))
        doubtful = doubtful or (either[0].as_py() if len(either) else None)
        if max(points, commas) >= _ENOUGH_EVIDENCE * (1 + min(points, commas)):
            break
    if commas > 3 * points:
        return "comma", ()
    if points > 3 * commas or doubtful is None:
        return "point", ()
    if usual is None or points:
        raise UnusableError(
            "ambiguous_decimal",
            f"the comma in {doubtful!r:.40} may mark decimals or thousands, and the other cells don't settle it: "
            "set decimal=comma or decimal=point",
        )
    return usual, warning(
        "decimal_guessed",
        f"values may be out by a thousand: numbers such as {doubtful!r:.40} were read with a decimal {usual}. "
        "Set decimal=point or decimal=comma",
        decimal=usual,
    )
