"""The ways in which one date is written."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from estimator.errors import InputError

DateOrder = Literal["day_first", "month_first", "year_first"]
_LATEST_SHORT_YEAR = 2049

# English, German, French, Spanish, Italian, Dutch and Portuguese; a name may be cut short.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro jänner",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
}

_MONTH = rf"(?:{'|'.join(_MONTHS)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"[0-9]{1,2}(?:st|nd|rd|th)?"
_YEAR = r"(?:[12][0-9]{3}|[0-9]{2})"
_LONG_YEAR = r"[12][0-9]{3}"
_GAP = r"[-/., ']{0,2}"
# The year before the first of each Japanese era, by the era's initial and by its name.
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
# No dashes, and no Showa year before 1945: S1.2.3 and R1-2-3 are more likely to name samples.
_JAPANESE_DATE = (
    r"(?:(?:s|昭和) ?[2-6][0-9]|(?:[hr]|平成|令和) ?(?:[0-9]{1,2}|元))"
    r"(?:[./] ?[0-9]{1,2}[./] ?[0-9]{1,2}|年 ?[0-9]{1,2}月(?: ?[0-9]{1,2}日)?)"
)
_TAIWANESE_DATE = r"1[0-4][0-9](?:/[01][0-9]/[0-3][0-9]|年[0-9]{1,2}月[0-9]{1,2}日)"
_BEFORE_TAIWANESE_YEARS = 1911
_CALENDAR = "|".join(
    [
        _JAPANESE_DATE,
        _TAIWANESE_DATE,
        rf"X?{_LONG_YEAR}[-/._年] ?[0-9]{{1,2}}(?:[-/._月] ?[0-9]{{1,2}}[日.]?|月)?",
        rf"[0-9]{{1,2}}[-/.] ?[0-9]{{1,2}}[-/.] ?{_YEAR}",
        rf"[0-9]{{1,2}}[-/]{_LONG_YEAR}",
        rf"{_LONG_YEAR}[01][0-9][0-3][0-9]",
        rf"(?:{_DAY}{_GAP})?{_MONTH}{_GAP}{_YEAR}",
        rf"{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}",
        rf"{_LONG_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY})?",
        rf"{_LONG_YEAR}m[0-9]{{2}}d[0-9]{{2}}|{_LONG_YEAR}[-:/ ]?(?:[mqw][0-9]{{1,2}}|[sh][12])",
        rf"(?:q[1-4]|[1-4]q){_GAP}{_YEAR}",
    ]
)
ZONE = r"Z|UTC|GMT|[-+][0-9]{2}(?::?[0-9]{2}(?::[0-9]{2})?)?"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>[0-9]{1,2})[:.](?P<minute>[0-9]{2})(?:[:.](?P<second>[0-9]{2}(?:\.[0-9]+)?))?"
    rf" ?(?P<half>[ap]m)? ?(?P<zone>{ZONE})?)?"
)
ISO_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:.]+)?"
DATE_LIKE = f"{_WEEKDAY}(?P<calendar>{_CALENDAR}){_TIME}"
_DATE = re.compile(DATE_LIKE, re.IGNORECASE)
_YEAR_OF_AN_ERA = re.compile(rf"(?P<era>{'|'.join(_ERAS)}) ?(?P<year>[0-9]+|元)|(?P<taiwanese>[0-9]{{3}})(?=[/年])")
_TOKEN = re.compile(r"[0-9]+|[a-zà-ÿ]+")


class Spelling(NamedTuple):
    """One date. Without `month`, its three `numbers` stand as written, in an order still to be settled."""

    numbers: tuple[int, ...]
    month: int | None
    time: timedelta
    offset: timedelta | None
    has_time: bool

    @property
    def monthly(self) -> bool:
        return len(self.numbers) == 1

    def year_month_day(self, order: DateOrder) -> tuple[int, int, int]:
        if self.month is not None:
            return self.numbers[0], self.month, 1 if self.monthly else self.numbers[1]
        first, second, third = self.numbers
        if order == "year_first":
            return first, second, third
        return (third, second, first) if order == "day_first" else (third, first, second)


def parse_spelling(text: str) -> Spelling | None:
    match = _DATE.fullmatch(text)
    if match is None:
        return None
    try:
        numbers, month = _calendar(match["calendar"].lower())
        return Spelling(numbers, month, _time_of_day(match), zone_offset(match["zone"]), match["hour"] is not None)
    except ValueError:
        return None


def date_span(text: str, date_order: DateOrder | None = None) -> tuple[str, str] | None:
    """The first and last instant of the year, month, day or other period that `text` spells, in ISO 8601.

    None if it is no date. A time with a zone is given in UTC.

    >>> date_span("2020Q1")
    ('2020-01-01', '2020-03-31T23:59:59.999999')
    """
    text = text.strip()
    is_year = re.fullmatch(_LONG_YEAR, text) is not None
    if is_year or re.fullmatch(rf"{_LONG_YEAR}[01][0-9]", text):
        text = f"{text[:4]}-{text[4:] or 1}"
    spelling = parse_spelling(text)
    first = spelling and _midnight(spelling, date_order, text)
    if spelling is None or first is None:
        return None
    if spelling.has_time:
        instant = (first + spelling.time - (spelling.offset or timedelta())).isoformat()
        return instant, instant
    tokens = _TOKEN.findall(_with_western_year(text.lower()))
    if spelling.monthly:
        years, month = divmod(first.month - 1 + (12 if is_year else _months_in_period(tokens)), 12)
        following = datetime(first.year + years, month + 1, 1)
    else:
        following = first + timedelta(days=7 if "w" in tokens else 1)
    return first.date().isoformat(), (following - timedelta.resolution).isoformat()


def with_year_first(text: str, date_order: DateOrder) -> str:
    """Rewrite a date whose order is open, and keep its time and zone. Any other text stays as it is.

    >>> with_year_first("01/02/2020 09:30+01:00", "day_first")
    '2020-02-01 09:30+01:00'
    """
    match = _DATE.fullmatch(text.strip())
    spelling = parse_spelling(text.strip())
    if match is None or spelling is None or spelling.month is not None:
        return text
    midnight = _midnight(spelling, date_order, text)
    return text if midnight is None else f"{midnight.date()}{match.string[match.end('calendar') :]}"


def _midnight(spelling: Spelling, asked: DateOrder | None, text: str) -> datetime | None:
    days = set()
    orders: list[DateOrder] = [asked] if asked else ["day_first", "month_first"]
    for year, month, day in map(spelling.year_month_day, orders):
        with suppress(ValueError):
            days.add(datetime(year if year >= 100 else full_year(year), month, day))
    if len(days) > 1:
        raise InputError("ambiguous_dates", f"{text!r:.40} may start with the day or the month: write it as YYYY-MM-DD")
    return days.pop() if days else None


def full_year(short_year: int, latest: int = _LATEST_SHORT_YEAR) -> int:
    return latest - (latest - short_year) % 100


def _calendar(text: str) -> tuple[tuple[int, ...], int | None]:
    """The year and day with the month, or three numbers whose order is open."""
    tokens = _TOKEN.findall(_with_western_year(text))
    digits = [token for token in tokens if token.isdigit()]
    numbers = [int(token) for token in digits]
    year_first = len(digits[0]) == 4
    if len(digits[0]) == 8:
        return (numbers[0] // 10_000, numbers[0] % 100), numbers[0] // 100 % 100
    if len(numbers) == 3:
        return ((numbers[0], numbers[2]), numbers[1]) if year_first else (tuple(numbers), None)
    if not year_first:
        numbers.reverse()
    for token in tokens:
        if token in _MONTHS:
            return tuple(numbers), _MONTHS[token]
    year, period = numbers
    if "w" in tokens:
        monday = date.fromisocalendar(year, period, 1)
        return (monday.year, monday.day), monday.month
    return (year,), (period - 1) * _months_in_period(tokens) + 1


def _with_western_year(text: str) -> str:
    """Japan's Ministry of Finance writes 2018-11-01 as H30.11.1, and Taiwan's exchange as 107/11/01."""
    match = _YEAR_OF_AN_ERA.match(text)
    if match is None:
        return text
    if match["taiwanese"]:
        year = _BEFORE_TAIWANESE_YEARS + int(match["taiwanese"])
    else:
        year = _ERAS[match["era"]] + (1 if match["year"] == "元" else int(match["year"]))
    return f"{year}{text[match.end() :]}"


def _months_in_period(tokens: list[str]) -> int:
    return 3 if "q" in tokens else 6 if "s" in tokens or "h" in tokens else 1


def _time_of_day(match: re.Match[str]) -> timedelta:
    if match["hour"] is None:
        return timedelta()
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    # Digits beyond microseconds are cut, as NumPy cuts them.
    return timedelta(hours=hour, minutes=int(match["minute"]), seconds=float((match["second"] or "0")[:9]))


def zone_offset(zone: str | None) -> timedelta | None:
    if zone is None:
        return None
    if zone[0] not in "+-":
        return timedelta()
    digits = zone[1:].replace(":", "").ljust(6, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:4]), seconds=int(digits[4:]))
    return offset if zone[0] == "+" else -offset
