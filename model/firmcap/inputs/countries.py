"""Countries and regions as lists of plants and borders name them."""

from firmcap.inputs.cells import words

_NAMES = {
    "AL": "albania, alb",
    "AT": "austria, aut, osterreich, oesterreich",
    "BA": "bosnia and herzegovina, bih",
    "BE": "belgium, bel, belgien, belgique, belgie",
    "BG": "bulgaria, bgr",
    "CH": "switzerland, che, schweiz, suisse",
    "CY": "cyprus, cyp",
    "CZ": "czechia, czech republic, cze, tschechien",
    "DE": "germany, deu, deutschland, allemagne",
    "DK": "denmark, dnk, danemark, daenemark, danmark",
    "EE": "estonia, est",
    "ES": "spain, esp, espana, spanien, espagne",
    "FI": "finland, fin",
    "FR": "france, fra, frankreich",
    "GB": "united kingdom, uk, great britain, gbr, england, scotland, wales",
    "GR": "greece, el, grc",
    "HR": "croatia, hrv",
    "HU": "hungary, hun",
    "IE": "ireland, irl",
    "IS": "iceland, isl",
    "IT": "italy, ita, italia, italien, italie",
    "LT": "lithuania, ltu",
    "LU": "luxembourg, lux, luxemburg",
    "LV": "latvia, lva",
    "MD": "moldova, mda",
    "ME": "montenegro, mne",
    "MK": "north macedonia, macedonia, mkd",
    "MT": "malta, mlt",
    "NL": "netherlands, the netherlands, nld, nederland, niederlande",
    "NO": "norway, nor, norge, norwegen",
    "PL": "poland, pol, polska, polen",
    "PT": "portugal, prt",
    "RO": "romania, rou",
    "RS": "serbia, srb",
    "SE": "sweden, swe, sverige, schweden",
    "SI": "slovenia, svn",
    "SK": "slovakia, svk",
    "TR": "turkey, turkiye, tur",
    "UA": "ukraine, ukr",
    "XK": "kosovo, kos, xkx",
}
COUNTRIES = {name: code for code, names in _NAMES.items() for name in names.split(", ")}

OUTSIDE = {
    "DE": ("luxemburg", "osterreich", "oesterreich", "schweiz", "danemark", "daenemark"),
    "FR": ("corse", "guadeloupe", "martinique", "guyane", "la reunion", "mayotte"),
    "GB": ("northern ireland",),
}
"""By country, the regions in its national register that are not part of its bidding zone."""


def zone_code(name: str) -> str:
    """A country's two-letter code; any other name as it is."""
    plain = words(name)
    return COUNTRIES.get(plain, plain.upper() if len(plain) == 2 and plain.isalpha() else name)
