"""The years in which plants open and close, from numbers, dates or text."""

import math
import re
from datetime import date, timedelta

import numpy as np

from firmcap.errors import InputError
from firmcap.inputs.cells import Floats, distinct, quoted
from firmcap.inputs.grid import Grid

_FIRST, _LAST = 1800, 2200
_YEAR = re.compile(r"(?<!\d)(?:18|19|20|21)\d\d(?!\d)", re.ASCII)
_NO_YEAR = re.compile(r"0+([.,]0+)?|0000-00-00.*|-1|(.*\D)?(9999|2999)(\D.*)?")
"""What lists write for a year that is unknown, or that never comes."""
_SHORT_DATE = re.compile(r"(?:\d\d?[./-](?:\d\d?|[^\W\d]{3,4})|[^\W\d]{3,4})[./ -](\d\d)(?: 0?0:00.*)?", re.ASCII)
_DAY_NUMBER = re.compile(r"[1-7]\d{4}([.,]\d+)?", re.ASCII)
_DAY_ZERO = date(1899, 12, 30)
"""Of a spreadsheet, which shows a date as a count of days once its format is lost."""


def read_years(grid: Grid, k: int, closing: bool = False) -> Floats:
    """The year in each cell of a column, or NaN."""
    texts, positions = distinct(grid.columns[k])
    numbered = [text for text in texts if re.search(r"\d", text) and not _NO_YEAR.fullmatch(text)]
    counts_days = 2 * sum(bool(_DAY_NUMBER.fullmatch(text)) for text in numbered) > len(numbered)
    years, faulty = {}, []
    guesses: dict[str, str] = {}
    for text in numbered:
        years[text], guess = _year(text, counts_days, 2069 if closing else 2035)
        if not _FIRST <= years[text] <= _LAST:
            faulty.append(text)
        elif guess:
            guesses.setdefault(guess, text)
    if faulty:
        rows = {text: int((positions == texts.index(text)).argmax()) for text in faulty[:5]}
        cause = f"is not a year from {_FIRST} to {_LAST}, nor a date"
        raise InputError("\n".join(f"{grid.at(row, k)}: '{text:.40}' {cause}" for text, row in rows.items()))
    for guess, text in guesses.items():
        grid.note(f"{grid.label(k)}: {guess}: '{text:.40}' is {years[text]:.0f}")
    if worded := [text for text in texts if text not in years and re.search(r"[^\W\d]{2}", text)]:
        grid.note(f"{grid.label(k)}: read as blank, since they name no year: {quoted(worded, 5)}")
    return np.array([years.get(text, math.nan) for text in texts])[positions]


def year_in(text: str) -> float:
    """The first year that a text names, or NaN."""
    return float(found[0]) if (found := _YEAR.search(text)) else math.nan


def _year(text: str, counts_days: bool, latest: int) -> tuple[float, str]:
    """The year, and what had to be assumed. `latest` is the last year that two digits can mean."""
    if number := re.fullmatch(r"([12])[.,' \xa0]?(\d{3})(?:[.,]\d+)?", text, re.ASCII):
        return float(number[1] + number[2]), ""
    if compact := re.fullmatch(r"(\d{4})(?:0[1-9]|1[0-2])(?:[0-3]\d)?", text, re.ASCII):
        return float(compact[1]), ""
    if counts_days and (days := re.fullmatch(r"(\d{1,5})(?:[.,]\d+)?", text, re.ASCII)):
        return (_DAY_ZERO + timedelta(int(days[1]))).year, "numbers are read as a spreadsheet's dates"
    if short := _SHORT_DATE.fullmatch(text):
        return latest - (latest - int(short[1])) % 100, f"years of two digits are read as {latest - 99} to {latest}"
    if text.startswith("-"):
        return math.nan, ""
    return year_in(text), "of several years the first is taken" if len(set(_YEAR.findall(text))) > 1 else ""
