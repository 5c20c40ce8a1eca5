"""The price of a capacity pot, a fixed sum a year that all firm capacity shares.

capacity price = pot / firm capacity                    Lynch and Devine, Eq. 7
"""


def pot_price(pot_eur: float, firm_mw: float) -> float:
    """EUR per firm MW and year. The first MW would take the whole pot."""
    if pot_eur == 0:
        return 0.0
    return pot_eur / firm_mw if firm_mw > 0 else float("inf")
