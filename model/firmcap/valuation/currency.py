"""Prices in another currency than that of the costs, which are all in EUR."""

import math
import re
from collections.abc import Mapping

from firmcap.errors import InputError
from firmcap.inputs.series import TimeSeries

EUR = "EUR"

_CODE = re.compile("[A-Z]{3}")


def currency_of(series: TimeSeries, name: str) -> str | None:
    """The currency of a column of prices; None if its file states none."""
    unit = series.units[name]
    currency = unit.partition("/")[0]
    if unit and not _CODE.fullmatch(currency):
        raise InputError(f"{series.source}: {name}: is in {unit}, which is no unit of price")
    return currency or None


def check_exchange(currency: str, exchange_rate: float | None, in_eur: Mapping[str, object]) -> None:
    """Refuse a rate that cannot be used, or the lack of one where anything `in_eur` would enter the margin."""
    if not _CODE.fullmatch(currency):
        raise InputError(f"currency: must be a code of three capitals, such as DKK, not '{currency}'")
    if exchange_rate is None:
        if currency != EUR and (used := [name for name, is_used in in_eur.items() if is_used]):
            raise InputError(
                f"exchange_rate: the prices are in {currency}, and cannot be set against {' and '.join(used)} in "
                f"EUR; give {currency} per EUR with --exchange-rate"
            )
    elif currency == EUR:
        raise InputError("exchange_rate: the prices are taken to be in EUR already; if not, name their currency")
    elif not 0 < exchange_rate < math.inf:
        raise InputError(f"exchange_rate: must be a number of {currency} per EUR above 0, not {exchange_rate:g}")
