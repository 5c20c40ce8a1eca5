"""firmcap's technologies, from the words that plant lists have for fuels and machines."""

import re
from collections.abc import Sequence

from firmcap.inputs.cells import words

_PLAIN = {
    "hard coal": "coal",
    "brown coal": "lignite",
    "natural gas ccgt": "ccgt",
    "gas ccgt": "ccgt",
    "natural gas combined cycle": "ccgt",
    "combined cycle": "ccgt",
    "natural gas": "ocgt",
    "gas turbine": "ocgt",
    "solid biomass": "biomass",
    "biogas": "biomass",
    "bioenergy": "biomass",
    "wind offshore": "wind_offshore",
    "offshore wind": "wind_offshore",
    "onshore wind": "wind_onshore",
    "wind": "wind_onshore",
    "pv": "solar",
    "hydro pumped storage": "pumped_hydro",
    "pumped storage": "pumped_hydro",
    "hphs": "pumped_hydro",
    "hydro reservoir": "reservoir",
    "hdam": "reservoir",
    "hydro": "run_of_river",
    "hror": "run_of_river",
}
"""The words of powerplantmatching and the JRC, by fuel and technology together or else by one of them."""

TECHNOLOGIES = {*_PLAIN.values(), "nuclear", "oil", "waste", "geothermal", "other"}
"""Those that a list's words can be read as."""

# Whole words, whose spaces may be left out. The fuel that a text names first counts, and of two that begin at the same
# word the one listed first here. Peat, oil shale and marine energy are counted as in the bundled fleet.
_FUELS = {
    "other": r"coal derived gas|oil shale|peat|torf|waste heat|industrial by product|blast furnace|coke oven\w*"
    r"|(coal )?mine (gas|methane)|(gruben|gicht|kokerei|hochofen) gas|andere gase|other gas(es)?|wa?e?rme"
    r"|druck aus \w+|gaz siderurgique\w*",
    "biomass": r"bio(?!energy (refuse|waste)|gene[rs]? abf)\w*|wood\w*|holz\w*|bois|straw|landfill|sewage"
    r"|anaerobic|other renewable"
    r"|(deponie|kla?e?r) gas|kla?e?r schlamm|bone meal|other waste biomass|gaz de (decharge|stations?)",
    "waste": r"waste|efw|msw|refuse|incineration|advanced conversion|\w*abfa?e?ll\w*|mu?e?ll|dechets?|residuos|rifiuti"
    r"|afval|odpady",
    "lignite": r"lignit[eo]|brown coal|\w*braunkohle\w*|bruinkool|wegiel brunatny",
    "coal": r"coal|(sub )?bituminous|anthracite|(stein)?kohlen?|charbon|houille|carbone?|hulla|carvao|(steen)?kolen"
    r"|steenkool|wegiel",
    "oil": r"gas oil|oil(?! gas)|diesel\w*|petroleum|pet coke|fossil liquids|kerosene?|kerosin|[hl]fo|distillate"
    r"|(mineral|heiz|erd)?oe?l(produkte)?|fioul|gazole|fuel oleo|gasoleo|gasolio|olio|(stook)?olie",
    "gas": r"(natural |erd|aard)?gas|gaz|lng|methane|metano",
    "nuclear": r"nuclear|nuclea[ir]*e|nuklear|k[ea]rn(energie|kraft\w*|brennstoff)?|uran\w*|atom\w*|reactor|[pb]wr|agr",
    "geothermal": r"geot\w+|hot dry rocks|(flash|dry) steam|(single|double|triple) flash|binary cycle",
    "solar": r"solar\w*|solaire|sonne\w*|zon(ne\w*)?|pv|csp|(ph|f)otovolt\w+",
    "wind": r"[vw]ind\w*|o(n|ff) (wind|shore)|eolien\w*|eolic[ao]|wiatr\w*",
    "battery": r"batter\w+|bess|lithium",
    "hydrogen": r"hydrogene?|wasserstoff",
    "hydro": r"hydro\w*|hydraul\w+|(hi|i)dr(o|aul)\w*|(lauf |speicher )?wasser\w*|water(kracht)?"
    r"|va(tten|nn)kraft|natural flow|run of river|ror"
    r"|hror|hdam|hphs|phs|pumped|pump speicher\w*|reservoir|conventional storage|marines?|tidal|wave",
}
_VAGUE = {
    "other": r"(all )?other( fuels?| fossil( fuels?)?| or unspecified.*)?|mixed( fossil)?( fuels?)?|cogeneration"
    r"|autres?|(sonstige|mehrere)(?! ?speicher).*",
    "": r"unknown|not found|n a|fossil( fuels?)?|thermal|thermique.*|storage|speicher|stockage.*|unbekannt.*|",
}
"""Whole cells that give way to any other column of fuels."""

_KINDS = {
    "gas": {
        "ccgt": r"ccgt?|cc|ngcc|i[cs]cc|combined (cycle|gas)|gud|gas und dampf\w*|\w*nachgeschalteter dampf\w*"
        r"|kombi\w*|cycle combine|ciclo combina[dt]o|steg",
        "ocgt": r"ocgt|gt|ct|(open|single|simple) cycle|\w*turbin\w*|steam|engines?|combustion|\w*mot(o|eu)r\w*|tac"
        r"|\w*maschine\w*",
    },
    "coal": {"lignite": _FUELS["lignite"], "coal": ""},
    "wind": {
        "wind_offshore": r"off (shore|wind)|\w*auf see|nordsee|ostsee|en mer|op zee|marina",
        "wind_onshore": r"on (shore|wind)|\w*an land|terrestre|op land",
    },
    "hydro": {
        "pumped_hydro": r"pump\w*|hphs|phs|pompage|step|bombeo|pompaggio",
        "reservoir": r"reservoir|hdam|dam|storage|speicher\w*|lac|embalse|serbatoio",
        "run_of_river": r"run of (the )?river|ror|hror|lauf\w+|fil de l eau|eclusee|fluy?ente|marines?|tidal|wave",
    },
}
"""The technologies of a fuel. The last is assumed if the list names none."""

OF_ONE_FUEL = {kind for fuel in ("gas", "wind", "hydro") for kind in _KINDS[fuel]}
"""The technologies that only the machine tells apart."""

_EIA_FUELS = {
    "gas": "NG",
    "coal": "ANT BIT SUB WC RC SGC",
    "lignite": "LIG",
    "oil": "DFO RFO JF KER WO PC",
    "nuclear": "NUC",
    "hydro": "WAT",
    "wind": "WND",
    "solar": "SUN",
    "geothermal": "GEO",
    "biomass": "AB BLQ LFG OBG OBL OBS SLW WDL WDS",
    "waste": "MSW TDF",
    "other": "BFG OG OTH PG PUR SGP WH",
    "storage": "MWH",
}
_BY_CODE = {code: fuel for fuel, codes in _EIA_FUELS.items() for code in codes.split()}
PRIME_MOVERS = dict.fromkeys(("CA", "CC", "CS", "CT"), "combined cycle") | {
    "GT": "gas turbine",
    "ST": "steam turbine",
    "IC": "engine",
    "PS": "pumped storage",
    "WT": "onshore",
    "WS": "offshore",
    "BA": "battery",
}
"""The EIA's codes. Elsewhere CT is a combustion turbine, so they hold only under the EIA's header."""


def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern.replace(' ', ' ?')})\b")


def _compiled(patterns: dict[str, str]) -> dict[str, re.Pattern[str]]:
    return {name: _whole_words(pattern) for name, pattern in patterns.items()}


_IS_FUEL = _compiled(_FUELS)
_IS_KIND = {fuel: _compiled(kinds) for fuel, kinds in _KINDS.items()}
_IS_GAS_PLANT = _whole_words(rf"{_KINDS['gas']['ccgt']}|ocgt|open cycle|gas turbine")


def plain_technology(fuel: str, technology: str, by_fuel: bool) -> str:
    """The list's own word, spelt as a key. In powerplantmatching that is the fuel, and elsewhere the technology."""
    for key in (f"{fuel} {technology}", fuel if by_fuel or not technology else technology):
        if words(key) in _PLAIN:
            return _PLAIN[words(key)]
    return words(key).replace(" ", "_") if " " in key or not key.islower() else key


def technology_of(fuels: Sequence[str], machines: Sequence[str], implied: str = "") -> tuple[str, bool]:
    """A plant's technology or '', and whether it is only the usual one of its fuel.

    The fuel decides, so a gas turbine that burns oil is `oil`. `implied` is the fuel of a list that has only one.
    """
    fuels = [words(_BY_CODE.get(text, text)) for text in fuels]
    machines = [words(text) for text in machines]
    fuel = implied or _fuel(fuels, machines)
    if fuel not in _IS_KIND:
        return fuel, False
    text = " | ".join([*fuels, *machines]).replace("ohne pumpspeicher", "")
    named = next((kind for kind, pattern in _IS_KIND[fuel].items() if pattern.search(text)), None)
    return named or list(_IS_KIND[fuel])[-1], named is None


def _fuel(fuels: list[str], machines: list[str]) -> str:
    vague = {text: name for text in fuels + machines for name, form in _VAGUE.items() if re.fullmatch(form, text)}
    stated = [text for text in fuels if text not in vague]
    if found := next(filter(None, map(_first_fuel, stated)), ""):
        return found
    if any(map(vague.get, fuels)):
        return "storage" if "storage technologies" in machines else "other"
    if stated:
        return "gas" if any(map(_IS_GAS_PLANT.search, stated)) else ""
    found = next(filter(None, map(_first_fuel, machines)), "")
    return found or ("gas" if any(map(_IS_GAS_PLANT.search, machines)) else "other" * any(map(vague.get, machines)))


def _first_fuel(text: str) -> str:
    starts = {fuel: found.start() for fuel, pattern in _IS_FUEL.items() if (found := pattern.search(text))}
    return min(starts, key=starts.__getitem__, default="")
