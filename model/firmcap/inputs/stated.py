"""The unit of a series, wherever a file states it: beside the values, in a header, a label, a column or a title."""

import re
from dataclasses import dataclass, replace

from firmcap.config.reading import option
from firmcap.errors import InputError
from firmcap.inputs.cells import distinct, quoted, spaced, words
from firmcap.inputs.exports import Export
from firmcap.inputs.grid import Grid
from firmcap.inputs.headings import plain
from firmcap.inputs.units import CROWNS, Unit, money_of, split_unit, unit_in, unit_of

PRICE = r"price|preis|prix|prijs|precio|preco|prezzo|\bpris|pris\b|\bcena|hinta|spot|\blb?mp\b|\brrp\b|\bhoep\b|\bmcp\b"
_POWER = r"volum|load|demand|generation|consum|produc|output|flow|capacity|power|energy|quantity|verbrauch|erzeugung"
_NEITHER = r"temp|speed|irradi|factor|\bcf\b|share|\bid\b|ptid|flag|status|\bco2\b|\blat\b|\blon\b|exchange rate|°|/"
_CURRENCY_COLUMN = r"currency( \w+)?|ccy|curr|wahrung|valuta|devise|moneda|moeda|waluta|mena"
_UNIT_COLUMN = r"units?|uom|unit of measure(ment)?|einheit|unite|unidad|unita|eenheid|enhet|enhed|jednostka"
_TOKEN = r"(?:[A-Z]{1,2}\$|[^\W\d_]+|[€£$%¢])(?:(?: ?/ ?| per )[^\W\d_]+){0,2}"
_INTRODUCED = r"(?:\b(?:in|en|em|i|w|v)\s|\b(?:units?|einheit|unité|unidad)\W+|[\[(]|^|\t)\s*$"


@dataclass(frozen=True)
class Sources:
    """What a file says of units, apart from its headers and values."""

    export: Export
    legend: dict[str, Unit | None]
    """By the name of a column, what a title or a footnote says of it."""
    titled: list[Unit]
    """The units that the title states for the table as a whole."""
    is_alone: bool
    """Whether there is just one column of values."""


def sources_of(grid: Grid, numeric: list[int], export: Export) -> Sources:
    lines = ["\t".join(filter(None, row)) for row in grid.remarks]
    text, legend = "\n".join(lines + grid.footnotes), {}
    for name in filter(None, (grid.names[k] for k in numeric) if text else ()):
        found = re.findall(rf'(?<!\w){re.escape(name)}"?(?: in |: ?| = )"?([^,;"\t\n}}]+)', text)
        if units := [unit for said in found if (unit := unit_of(said) or _bracketed(said))]:
            legend[name] = units[0]
    titled = [] if legend else list(dict.fromkeys(unit for line in lines for unit in _units_in(line)))
    return Sources(export, dict(legend), titled, len(numeric) == 1)


def _bracketed(text: str) -> Unit | None:
    return next(filter(None, map(unit_of, re.findall(r"[\[(]([^\])\d]*)[\])]", text))), None)


def _units_in(line: str) -> list[Unit]:
    """The units that a line of a title states. One beside a number is that number's, as in `Wind farm of 50 MW`."""
    found = []
    for token in re.finditer(_TOKEN, line):
        before, after, unit = line[: token.start()], line[token.end() :], unit_of(token[0])
        if not unit or unit.name == "h" or re.search(r"\d ?$", before) or re.match(r"[\])]?[\t :=]*[\d.,]+\s*$", after):
            continue
        is_code = unit.currency and ("/" in unit.name or token[0].isupper() or token[0] in "€£")
        is_whole = not re.match(r" ?[^\W\d_]|-", after) or re.search(r"\b(in|en) $", before)
        if is_code or (re.search(_INTRODUCED, before, re.I) and is_whole and token[0] not in ("w", "We", "we")):
            found.append(unit)
    return found


def unit_for(grid: Grid, k: int, typed: Unit | None, labels: list[int], key: tuple[str, ...], sources: Sources) -> Unit:
    """The unit of column `k` in the rows of one series, whose labels are `key`."""
    currency = _constant(grid, labels, _CURRENCY_COLUMN)
    header = re.sub(r"currency(?=/)", lambda _: currency or "currency", grid.names[k], flags=re.I)
    name = " ".join([header, *key]) if sources.is_alone else header
    stated = _rate_in(header, unit_in(header, typed), currency) or _of_labels(key)
    stated = stated or unit_of(_constant(grid, labels, _UNIT_COLUMN) or "")
    habit = unit_of(next((unit for pattern, unit in sources.export.units if re.search(pattern, words(name))), ""))
    if habit and habit.currency and stated and not stated.currency and unit_of(header):
        stated = None  # CAISO heads its prices `MW`
    titled = sources.legend.get(grid.names[k]) or _of_title(grid, name, sources.titled, stated)
    money = _money(name, currency, titled, sources)
    own = bool(stated and stated.currency and not stated.currencies) or bool(currency)
    unit = _completed(stated, titled, habit, money, name)
    if grid.reading.unit is not None:
        return _given(grid, unit if stated or not (titled and sources.is_alone) else None, own)
    if titled and unit is titled:
        converted = f", and converted to {unit.name}" if unit.factor != 1 else ""
        grid.note(f"the unit of columns that state none is taken from the title or a note{converted}; else give --unit")
        unit = replace(titled, in_title=True)
    return _in_currency(grid, unit, money if money and not money.currencies else _usual(sources)) if unit else Unit()


def _constant(grid: Grid, labels: list[int], pattern: str) -> str | None:
    """What the column with such a name holds throughout a series."""
    for k in labels:
        if re.fullmatch(pattern, plain(grid.names[k])):
            texts = list({words(text) or text: text for text in distinct(grid.columns[k])[0] if text}.values())
            if len(texts) > 1:
                raise InputError(f"{grid.source}: {grid.label(k)}: changes within a series: {quoted(texts)}")
            return texts[0] if texts else None
    return None


def _code_in(name: str) -> Unit | None:
    """The currency that a name holds anywhere, as `DKK price`, `spot_sek_se3` and `SPOTPRICENOK` do."""
    apart = re.sub(r"(?i)(price|preis|pris)(?=[a-z]{3}\b)", r"\1 ", spaced(name).replace("_", " "))
    found = map(unit_of, re.findall(r"\b[A-Z]{1,2}\$|\b[A-Za-z]{3}\b|[€£$]|zł", apart))
    return next((unit for unit in found if unit and unit.name == unit.currency and unit.factor == 1), None)


def _rate_in(header: str, stated: Unit | None, currency: str | None) -> Unit | None:
    """A price's unit whose parts stand apart, as in `Price (SEK) per kWh`, or whose currency is not a known one."""
    per = re.search(r"(?:\b([A-Z]{3}) ?)?(?:/|\b[Pp](?:er|ro)[ _])\s*([kKMG]Wh)\b", header.replace("_", " "))
    if not per or (stated and "/" in stated.name) or not re.search(PRICE, plain(header)):
        return stated
    money = stated if stated and stated.currency else _code_in(header) or money_of(currency or "")
    money = money or (Unit(per[1]) if per[1] and "/" in per[0] else Unit("EUR", 1, ("*",)))
    return Unit(f"{money.currency}/MWh", money.factor / (unit_of(per[2]) or Unit()).factor, money.currencies)


def _of_labels(key: tuple[str, ...]) -> Unit | None:
    """The unit that a label states, as `Price (EUR/MWh)` does and `Battery 100 kW` does not."""
    for label in key:
        name, unit = split_unit(label)
        if unit and unit.name != "h" and (_bracketed(label) or not re.search(r"\d$", name)):
            return unit
    return None


def _of_title(grid: Grid, name: str, titled: list[Unit], stated: Unit | None) -> Unit | None:
    """The one unit of the title that fits a column's name."""
    text = plain(name) + "".join(re.findall("[°/]", name))
    is_price = bool(re.search(PRICE, text) or (stated and stated.currency))
    if not is_price and re.search(_NEITHER, text):
        return None
    if is_price or re.search(_POWER, text):
        titled = [unit for unit in titled if bool(unit.currency) == is_price]
    rates = {unit.currency for unit in titled if "/" in unit.name}
    titled = [unit for unit in titled if unit.name not in rates]
    if len(titled) > 1 and not stated and grid.reading.unit is None:
        grid.note(f"the title names several units, so none is applied to '{name}'; give {option('unit', 'UNIT')}")
    return titled[0] if len(titled) == 1 else None


def _money(name: str, currency: str | None, titled: Unit | None, sources: Sources) -> Unit | None:
    """The currency of a column, from its name, a column of currencies, the title or, for a price, the publisher."""
    is_price = bool(re.search(PRICE, plain(name)))
    found = [_code_in(name)]
    if currency and (is_price or not re.search(f"{_POWER}|{_NEITHER}", plain(name))):
        found.append(money_of(currency) or (Unit(currency.upper()) if re.fullmatch("[A-Za-z]{3}", currency) else None))
    if titled and titled.currency:
        found.append(Unit(titled.currency, 1, titled.currencies))
    found.append(_usual(sources) if is_price else None)
    return min(filter(None, found), key=lambda unit: bool(unit.currencies), default=None)


def _usual(sources: Sources) -> Unit | None:
    codes = {unit.currency for unit in sources.titled if unit.currency and not unit.currencies}
    code = codes.pop() if len(codes) == 1 else sources.export.currency
    return Unit(code) if code else None


def _completed(
    stated: Unit | None, titled: Unit | None, habit: Unit | None, money: Unit | None, name: str
) -> Unit | None:
    """The unit from the nearest source. A price that only has a currency takes the rest from the next one."""
    if stated and (stated.name != stated.currency or stated.factor != 1 or not re.search(PRICE, plain(name))):
        return stated
    money = stated or money
    for unit in (titled, habit):
        fits = unit and (not money or not unit.currency or unit.currency in (money.currency, *money.currencies))
        if unit and (fits or unit.currencies) and (unit.currency or not money) and unit.name != unit.currency:
            return unit
    if money and habit and "/" in habit.name:
        return Unit(f"{money.currency}/{habit.name.partition('/')[2]}", habit.factor, money.currencies)
    return titled if titled and titled == money else money


def _in_currency(grid: Grid, unit: Unit, money: Unit | None) -> Unit:
    """The unit with the currency that its sign stands for here."""
    if not unit.currencies:
        return unit
    if money and not money.currencies and (money.currency in unit.currencies or unit.currencies == ("*",)):
        return Unit(unit.name.replace(unit.currency, money.currency, 1), unit.factor)
    if unit.currency == CROWNS:
        grid.note("the file does not say whose crowns its prices are in; name them with --unit, such as DKK/MWh")
    elif unit.currency == "USD":
        grid.note("'$' is taken as USD; else name the currency with --unit, such as AUD/MWh")
    return unit


def _given(grid: Grid, stated: Unit | None, has_currency: bool) -> Unit:
    """The user's unit, for a column that states none or one of its kind. It cannot change a stated currency."""
    given = unit_of(grid.reading.unit or "")
    if given is None:
        raise InputError(
            f"{grid.source}: unit: '{grid.reading.unit}' is unknown; try MW, GW, MWh, EUR/MWh, ct/kWh or %"
        )
    if stated is None:
        return given
    if stated.currency and given.currency:
        if "/" not in given.name and "/" in stated.name:
            given = Unit(stated.name.replace(stated.currency, given.currency, 1), stated.factor, given.currencies)
        if given.currency != stated.currency and (has_currency or stated.currency in given.currencies):
            if stated.currency not in given.currencies:
                grid.note(f"the file states {stated.currency}, which --unit does not convert to {given.currency}")
            return Unit(given.name.replace(given.currency, stated.currency, 1), given.factor)
        return given
    return given if stated.kind == given.kind else stated
