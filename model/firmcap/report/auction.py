"""The supply and demand curves of one auction."""

from pathlib import Path

import numpy as np

from firmcap.errors import InputError
from firmcap.market.bid_list import Clearing
from firmcap.report.palette import SERIES
from firmcap.report.plot import Plot, panels, styled

_FORMATS = (".png", ".svg", ".pdf")
_PER_KW = 1e-3


def draw_auction(found: Clearing, currency: str, path: str | Path) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: plot: the name must end in one of {', '.join(_FORMATS)}")
    _curves(found, currency).draw_to(Path(path))


@styled
def _curves(found: Clearing, currency: str) -> Plot:
    figure, axes = panels(1, 1, 3.6)
    axes, demand = np.ravel(axes)[0], found.demand
    bids = found.bids[found.bids["bidding"]].sort_values(["bid", "accepted"], ascending=[True, False], kind="stable")
    ends, asked = np.append(0.0, bids["firm_mw"].cumsum()), bids["bid"].to_numpy() * _PER_KW
    top = 1.1 * max(asked.max(initial=0.0), demand.prices[0] * _PER_KW, 1e-3)
    if len(bids):
        axes.stairs(asked, ends, baseline=None, color=SERIES[0], linewidth=1.5, label="bids")
        axes.stairs(asked * bids["accepted"], ends, fill=True, color=SERIES[0], alpha=0.2, label="accepted")
    start = (0.0, demand.cap * _PER_KW) if np.isfinite(demand.cap) else (demand.mw[0], top)
    points = np.array([start, *zip(demand.mw, np.multiply(demand.prices, _PER_KW), strict=True), (demand.mw[-1], 0)])
    axes.plot(*points[int(demand.mw[0] < 0) :].T, color=SERIES[1], linewidth=1.5, label="demand")
    result = f"{found.awarded_mw:,.0f} MW at {found.price * _PER_KW:,.4g} {currency}/kW"
    axes.plot(found.awarded_mw, found.price * _PER_KW, "o", color="black", label=result, clip_on=False)
    axes.set(xlim=(0, None), ylim=(0, top), xlabel="Firm capacity, MW", ylabel=f"{currency} per firm kW and year")
    figure.legend(loc="outside upper center", ncols=2)
    return Plot(figure, bids)
