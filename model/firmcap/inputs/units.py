"""Units as headers state them, and their factors to MW, MWh and EUR."""

import re
from dataclasses import dataclass, field

from firmcap.inputs.cells import spaced, words

_PREFIX = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_CODES = "GBP USD CHF PLN CZK DKK NOK SEK HUF RON AUD CAD NZD SGD JPY CNY KRW INR BRL MXN CLP ZAR BGN HRK RSD UAH ISK"
_WORDLIKE_CODES = "TRY RUB PHP COP PEN ARS MAD BAM MKD GEL"
"""These are also words or other abbreviations, and so count only before a unit of energy or power."""
CROWNS = "KRONER"
"""Stands for `kr` where nothing tells whose crowns they are."""
_MONEY = {"eur": ("EUR", 1.0), "euro": ("EUR", 1.0), "keur": ("EUR", 1e3), "meur": ("EUR", 1e6)}
_MONEY |= {code.lower(): (code, 1.0) for code in f"{_CODES} {_WORDLIKE_CODES}".split()}
_MONEY |= dict.fromkeys(("ct", "cts", "cent", "cents", "c", "ceur", "eurocent"), ("EUR", 0.01))
_MONEY |= dict.fromkeys(("p", "pence"), ("GBP", 0.01)) | dict.fromkeys(("ore", "øre"), (CROWNS, 0.01))
_MONEY |= dict.fromkeys(("kr", "kroner", "kronor"), (CROWNS, 1.0)) | {"dollar": ("USD", 1.0), "euros": ("EUR", 1.0)}
_MONEY |= {"zł": ("PLN", 1.0), "zl": ("PLN", 1.0), "czk": ("CZK", 1.0), "kc": ("CZK", 1.0), "ft": ("HUF", 1.0)}
_MONEY |= {"lei": ("RON", 1.0), "tl": ("TRY", 1.0), "yen": ("JPY", 1.0), "rs": ("INR", 1.0), "rp": ("CHF", 0.01)}
_ONLY_IN_RATES = {"p", "c", "ore", "øre", "kr", "zl", "kc", "ft", "tl", "rs", "rp", *_WORDLIKE_CODES.lower().split()}
_SHARED = {"dollar": "USD AUD CAD NZD SGD MXN CLP COP ARS", "kr": "DKK NOK SEK ISK"}
"""Signs that several currencies have in common."""
_SHARED |= dict.fromkeys(("kroner", "kronor", "ore", "øre"), _SHARED["kr"])
_SHARED |= dict.fromkeys(("ct", "cts", "cent", "cents", "c"), "EUR USD AUD CAD NZD SGD ZAR")
_DOLLARS = {"us": "usd", "a": "aud", "au": "aud", "c": "cad", "ca": "cad", "nz": "nzd", "s": "sgd", "r": "brl"}
_OTHERS = {"h": ("h", 1.0), "hours": ("h", 1.0), "min": ("h", 1 / 60), "minutes": ("h", 1 / 60), "days": ("h", 24.0)}
_OTHERS |= dict.fromkeys(("pu", "p u", "share"), ("share", 1.0)) | dict.fromkeys(("pct", "percent"), ("share", 0.01))
_SIGNS = str.maketrans(
    {"€": " eur ", "£": " gbp ", "$": " dollar ", "%": " pct ", "¢": " ct ", "¥": " yen ", "円": " yen ", "₹": " inr "}
)


@dataclass(frozen=True)
class Unit:
    """A value in the file times `factor` is in the unit `name`."""

    name: str = ""
    factor: float = 1.0
    currencies: tuple[str, ...] = field(default=(), compare=False)
    """Those that the sign may stand for, where `name` holds only the most likely: `$` is not always USD."""
    in_title: bool = field(default=False, compare=False)
    """Whether only a title or a footnote states it."""

    @property
    def currency(self) -> str:
        """The currency of a price or an amount; '' for any other unit."""
        return found[0] if (found := re.match("[A-Z]{3,}", self.name)) else ""

    @property
    def kind(self) -> str:
        if self.name in ("MW", "MWh"):
            return "power"
        return "price" if "/" in self.name else self.name


def unit_of(text: str) -> Unit | None:
    """The unit that the whole text names: `GW`, `ct/kWh`, `eur_per_mw_h`, `%`."""
    text = re.sub(r"\b([A-Za-z]{1,2})\$", lambda found: f" {_DOLLARS.get(found[1].lower(), found[0])} ", text)
    tokens = [token for token in words(text.translate(_SIGNS)).split() if token not in ("per", "pro", "in")]
    plain = " ".join(tokens).replace("whr", "wh").replace("dollars", "dollar")
    plain = re.sub(r"\b(kilo|mega|giga) ?watts?( ?hours?)?", lambda said: f"{said[1][0]}w{'h' * bool(said[2])}", plain)
    if plain in _OTHERS:
        return Unit(*_OTHERS[plain])
    if watts := re.fullmatch(r"([kmgt]?)w(h?)(?:e|el| el)?", plain):
        return Unit("MWh" if watts[2] else "MW", _PREFIX[watts[1]])
    if rate := re.fullmatch(r"([kmgt])wh h", plain):
        return Unit("MW", _PREFIX[rate[1]])
    plain = re.sub(r"^dollar (?=[a-z]{3}\b)(?![kmg]w)|(?<=^[a-z]{3}) dollar\b", "", plain)  # the code says which
    money = re.fullmatch(r"(\w+?)(?: ?([kmg])w(h| h| a| yr| year|))?", re.sub("^c eur", "ceur", plain))
    if not money or money[1] not in _MONEY or (not money[2] and money[1] in _ONLY_IN_RATES):
        return None
    (currency, factor), others = _MONEY[money[1]], tuple(_SHARED.get(money[1], "").split())
    if not money[2]:
        return Unit(currency, factor, others)
    name = {"h": "MWh", " h": "MW/h", "": "MW"}.get(money[3], "MW/a")
    return Unit(f"{currency}/{name}", factor / _PREFIX[money[2]], others)


def money_of(text: str) -> Unit | None:
    """The currency that the whole text names, where it is known to name one: beside a number, or in its own column."""
    rate = unit_of(f"{text}/MWh")
    return Unit(rate.currency, rate.factor, rate.currencies) if rate and rate.currency else None


def unit_in(header: str, typed: Unit | None) -> Unit | None:
    """The unit of a column whose values have `typed` beside them. A bare `€` does not overrule EUR/kWh above it."""
    stated = split_unit(header)[1]
    if typed is None or stated is None:
        return typed or stated
    is_sign = "/" not in typed.name and typed.factor == 1 and stated.currency in typed.currencies
    return stated if is_sign or stated.name.startswith(f"{typed.name}/") else typed


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header without its unit, and the unit: one in brackets anywhere, or else in the last words."""
    for bracket in re.finditer(r"\[([^][]*)\]|\(([^()]*)\)", header):
        if unit := unit_of(bracket[1] or bracket[2] or ""):
            return " ".join(f"{header[: bracket.start()]} {header[bracket.end() :]}".split()), unit
    for text in dict.fromkeys((header, spaced(header))):
        parts = list(re.finditer(r"[A-Z]{1,2}\$|[^\W_]+|[€£$%¢¥₹]", text))
        for first in range(max(len(parts) - 5, 0), len(parts)):
            head, tail = text[: parts[first].start()], text[parts[first].start() :]
            before = parts[first - 1][0].lower() if first else ""
            is_ratio = (head.rstrip().endswith("/") and 0 < len(before) < 5) or before in ("per", "pro")
            if (unit := unit_of(tail)) and not is_ratio and not _is_weak(tail, unit, text != header):
                return re.sub(r"[\s_,/-]+(in)?[\s_]*$", "", head), unit
    return header, None


def _is_weak(tail: str, unit: Unit, in_camel_case: bool) -> bool:
    """A lone letter or word is too weak a sign: `load_w` may be the west's, `price_min` the least, `c_mw` zone C's."""
    first = words(tail).partition(" ")[0]
    if first in _ONLY_IN_RATES and not re.search(r"/|per|pro|wh", tail, re.I):
        return True
    if first in ("c", "p", "rs", "tl") and not re.search(r"/|per|pro|€|kwh", tail, re.I):
        return True
    return words(tail) in ("w", "we", "wh", "min", "ct", "tw") or (in_camel_case and unit.name == "h")
