"""Know the names of months and quarters in the languages of the main statistical offices.

Every text here is in lower case, and has no accents.
"""

import re

_MONTH_NAMES = [
    names.split()
    for names in (
        "january januari janvier janeiro enero gennaio janner",
        "february februari fevrier fevereiro febrero febbraio",
        "march marz mars marco marzo maart mrt mrz",
        "april aprile avril abril",
        "may maio mayo maggio mei maj",
        "june juni juin junho junio giugno",
        "july juli juillet julho julio luglio",
        "august augustus aout agosto",
        "september septembre setembro septiembre settembre",
        "october oktober octobre outubro octubre ottobre",
        "november novembre novembro noviembre",
        "december dezember decembre dezembro diciembre dicembre",
    )
]
_QUARTER_NUMBERS = [
    names.split()
    for names in (
        "1 01 i first premier primer primeiro primo erstes",
        "2 02 ii second deuxieme segundo secondo zweites",
        "3 03 iii third troisieme tercer terceiro terzo drittes",
        "4 04 iv fourth quatrieme cuarto quarto viertes",
    )
]
_QUARTER_BY_NUMBER = {
    name: str(number) for number, names in enumerate(_QUARTER_NUMBERS, 1) for name in names
}
# The escapes spell the Russian word and its short form, and the Chinese, Japanese and Korean words.
_WORD = (
    "q|qr|qtr|quarter|quartal|t|tr|trim|trimestre|k|kv|kw|kvartal|kvartalet|kwartaal|kwartal|vj"
    "|vierteljahr|ceyrek|negyedev|\u043a\u0432|\u043a\u0432\u0430\u0440\u0442\u0430\u043b"
    "|\u5b63\u5ea6|\u56db\u534a\u671f|\ubd84\uae30"
)
_GAP = "[-/:._, '\u5e74\u7b2c\ub144]*"  # The escapes are the signs for "year" and "number".
_NUMBER = f"(?P<number>{'|'.join(_QUARTER_BY_NUMBER)})"
_ORDINAL = rf"{_NUMBER}(?:st|nd|rd|th|er|eme|e|o|\N{{DEGREE SIGN}}|\.o)?"
_NAMED = (f"(?:{_WORD}){_GAP}{_NUMBER}", f"{_ORDINAL}{_GAP}(?:{_WORD})\\.?")
_ROMAN = "(?P<number>i|ii|iii|iv)"
_MONTHS = "(?P<first>[a-z]{3,9}) ?(?:-|/|to) ?(?P<last>[a-z]{3,9})"
_YEAR = "(?P<year>[0-9]{4})"
_QUARTER_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        *(f"{_YEAR}{_GAP}{part}" for part in (*_NAMED, _ROMAN, _MONTHS)),
        *(f"{part}{_GAP}(?:(?:of|de) )?{_YEAR}" for part in (*_NAMED, _ROMAN, _MONTHS)),
        f"{_YEAR}[. ]+(?P<number>[1-4])/4",  # 2008 3/4, as in Korea
        f"(?P<number>[1-4])[tk]{_GAP}(?P<year>[0-9][0-9])",  # 4t08
        f"[tk](?P<number>[1-4]){_GAP}(?P<year>[0-9][0-9])",  # t4 08
    )
]


def month_number(month: str) -> int:
    """Return the number of a month from its digits or the start of its name, or else 0."""
    if month.isdigit():
        return int(month)
    numbers = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(month) for name in names)
    ]
    return numbers[0] if len(numbers) == 1 else 0


def year_and_quarter(text: str) -> tuple[str, str] | None:
    """Return the digits of a quarter such as 2008-t4, iv/2008, 4. quartal 2008 or oct-dec 2008."""
    for pattern in _QUARTER_PATTERNS:
        match = pattern.fullmatch(text)
        if not match:
            continue
        if "number" in pattern.groupindex:
            return match["year"], _QUARTER_BY_NUMBER[match["number"]]
        last = month_number(match["last"])
        if last % 3 == 0 and month_number(match["first"]) == last - 2:
            return match["year"], str(last // 3)
    return None
