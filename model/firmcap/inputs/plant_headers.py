"""Which columns of a plant register hold what, by the headers of the public registers and their translations."""

import re
from dataclasses import dataclass
from functools import lru_cache

from firmcap.inputs.cells import squeezed, words
from firmcap.inputs.units import split_unit

_SIZE = "(installed|electrical|electric|maximum|max|rated|generating|total)*"
_START = "(commission(ed|ing)?|commercialoperation|operation|operating|inservice|online|built|build)"
_END = "(decommission(ed|ing)?|retire(d|ment)?|shutdown|closure|closing|closed)"
_WHEN = "(year|date)"

# Each pattern is matched against a whole header in lower case, without accents, spaces, punctuation or unit.
# Within a role, the earlier pattern is the better source.
_HEADERS = {
    "net": (
        rf"{_SIZE}net{_SIZE}(capacity|power|output)?|{_SIZE}(capacity|power)net(bnetza)?",
        r"(elektrische)?netto(nenn|engpass)?leistung(elektrischewirkleistung)?(dereinheit)?|(nenn)?leistungnetto",
        r"puissance(installee|maximale)?nette|potencia(instalada)?neta|potenza(efficiente)?netta|nettovermogen",
        r"(net)?summercapacity|referenceunitpower|referencenetcapacity",
        r"designnetcapacity",
    ),
    "capacity": (
        r"capacityg|generationunitinstalledcapacity|currentinstalledcapacity",
        rf"{_SIZE}capacity|capacityinstalled|unitcapacity",
        rf"{_SIZE}power|pnom|pmax|[km]w",
        r"puismaxinstallee|puissance(maximale|max)?(installee|electrique)?|(installierte|elektrische)?(nenn)?leistung"
        r"|potencia(instalada)?|potenza(installata)?|(opgesteld)?vermogen|moc(zainstalowana|osiagalna)?|kapazita?e?t",
        r"installedcapacityatthebeginningoftheyear|productionunitinstalledcapacity|(plant|registered)capacity",
    ),
    "gross": (
        rf"{_SIZE}gross{_SIZE}(capacity|power|output)?|{_SIZE}(capacity|power)gross(uba)?|nameplate(capacity)?"
        r"|brutto(nenn)?leistung(dereinheit)?|puissance(installee)?brute|potenciabruta|potenza(efficiente)?lorda",
    ),
    "name": (
        r"name",
        r"nameg|generationunitname",
        r"(power)?(plant|station|project|site|facility)(name)?|namebnetza|kraftwerks?(name)?|anlagen?(name)?"
        r"|(anzeige)?name(der)?(stromerzeugungs)?einheit|anzeigename|nom(de|dela|del)?(installation|centrale|site)?"
        r"|centrale?|nombre|nome|naam|nazwa",
        r"namep|productionunitname|nameuba|genuid",
    ),
    "unit": (r"(unit|phase|block)(name)?|blockbnetza|generatorid|tranche",),
    "code": (r"eicg|eiccode|generationunitcode|einheitmastrnummer|mastrnrder.*einheit|gemunit(phase)?id",),
    "zone": (
        r"zone",
        r"countrylong",
        r"country(area)?1?|land(dereinheit)?|pays|pais|paese",
        r"countrycode|iso[23]|(area)?mapcode",
        r"bus|biddingzone",
    ),
    "region": (r"bundesland(dereinheit)?|region|locationscotland.*",),
    "fuel": (
        r"auswertungenergietra?e?ger.*",
        r"fuel(type)?|(primary|main)fuel(type)?|fuel1|energysource(code|1)?|energietra?e?ger|brennstoff"
        r"|combusti?ble|combustibile|brandstof|paliwo",
        r"hauptbrennstoff(dereinheit)?|fuelclassification|energysourcelevel2|filiere|energy(carrier|type)"
        r"|primaryenergy(source)?|fuelprimary",
    ),
    "technology": (
        r"technology",
        r"type|carrier|unittype|typeg|(generation|production)(unit)?type|technologytype|planttype|typedeproduction",
        r"(turbineengine|combustion|storage)technology|technologie(der)?(stromerzeugung)?|tecnologia|primemover(code)?"
        r"|coaltype|reactortype|installationtype|energysourcelevel3|speichertechnologie|artderwasserkraftanlage"
        r"|(see)?lage(dereinheit)?|windanlandoderaufsee|typestockage",
    ),
    "status": (
        r"developmentstatusshort|statusg|generationunitstatus",
        r"(plant|unit|asset|project|operating|operational|development|current|productionunit)?status(code)?"
        r"|kraftwerksstatus.*|(einheit)?betriebs(status|zustand)(dereinheit)?|statut|regime",
    ),
    "start": (
        r"buildyear",
        rf"datein|yearin|startyear|{_WHEN}(of)?{_START}|{_START}{_WHEN}|commission(ed|ing)|yearofcommission.*|cod|built"
        r"|aufnahmederkommerziellenstrom.*|((jahr|datum)(der)?)?(erstmaligen)?inbetriebnahme(jahr|datum)?"
        r"(dereinheit)?"
        r"|baujahr|(date|annee)?(de)?miseenservice.*|(fecha|ano)?(de)?puestaen(servicio|marcha)|(anno|data)?entratainesercizio",
        r"operational|firstgridconnection|commissionedoriginal|online|inbedrijfname",
        r"(planned|expected)(operation|start|commissioning)(year|date)?|currentyear"
        r"|(datumder)?geplante[sn]inbetriebnahme.*",
        r"effectiveyear",
    ),
    "year": (r"year",),
    "last": (r"lastyear",),
    "closing": (
        r"closingyear",
        rf"dateout|(end|exit|phaseout)year|yearout|{_WHEN}(of)?{_END}|{_END}{_WHEN}?|datederaccordement"
        r"|((jahr|datum)(der)?)?(endgu?e?ltigen?)?stilllegung(sjahr|sdatum)?(dereinheit)?"
        r"|(date|annee)(de)?(fermeture|misehorsservice)|(fecha|ano)(de)?(baja|cierre)",
    ),
    "planned_closing": (rf"(planned|expected|announced)(retire|{_END}){_WHEN}?|geplantestilllegung(sjahr|sdatum)?",),
    "count": (r"count",),
    "efficiency": (r"efficiency",),
    "energy": (r"energy|storagecapacity",),
}
_PATTERNS = {role: [re.compile(pattern) for pattern in patterns] for role, patterns in _HEADERS.items()}

CAPACITIES = {"net": "net capacity", "capacity": "capacity", "gross": "gross capacity"}
"""The roles that give a capacity, best first."""

_WATTS = r"([kmg])w ?(?:elec|el|e|ac|dc|p|c)?"


@dataclass(frozen=True)
class Headers:
    names: list[str]
    ranks: dict[str, dict[int, int]]
    """By role, the position of each column that has it and that column's rank, best first."""

    def all(self, role: str) -> list[int]:
        return list(self.ranks.get(role, ()))

    def best(self, role: str) -> int | None:
        return next(iter(self.all(role)), None)

    def has(self, *roles: str) -> bool:
        return any(role in self.ranks for role in roles)

    @property
    def known(self) -> set[int]:
        return {k for ranks in self.ranks.values() for k in ranks}


def headers_of(names: list[str]) -> Headers:
    found = sorted((role[1], k, role[0]) for k, name in enumerate(names) if (role := role_of(name)))
    ranks: dict[str, dict[int, int]] = {}
    for rank, k, role_name in found:
        ranks.setdefault(role_name, {})[k] = rank
    return Headers(names, ranks)


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int] | None:
    """What a column holds, and its rank among those that hold the same."""
    if len(header) > 300:
        return None
    header = re.sub(r"(?i)\[note[^]]*\]", "", header)
    bare, unit = split_unit(header)
    if unit and unit.name == "MWh" and squeezed(bare) == "capacity":
        return "energy", 1
    without_watts = re.sub(rf"(in)?{_WATTS}$", "", re.sub(rf"\b(in )?{_WATTS}\b", "", words(header)).replace(" ", ""))
    # A remark in brackets goes last, since it may be what tells net from gross, or power from heat.
    remarked = re.sub(r"(?i)\((year|jahr|annee|date|[dmy/.-]+)\)", "", header)
    for form in (squeezed(header), without_watts, squeezed(bare), squeezed(remarked)):
        for role, patterns in _PATTERNS.items():
            for rank, pattern in enumerate(patterns):
                if pattern.fullmatch(form):
                    return role, rank
    # `Capacity in 2023` or `Capacity (2)` gives way to any capacity without such a year or footnote.
    undated = re.sub(r"(in|end)?\d+$", "", without_watts)
    if undated != without_watts and (found := role_of(undated)) and found[0] in CAPACITIES:
        return found[0], found[1] + len(_HEADERS[found[0]])
    return None


def watts_in(header: str) -> str | None:
    """kW, MW or GW, however a header writes it: `MWelec`, `kWp`, `in MW`, `capacityMW`."""
    found = re.search(rf"\b{_WATTS}\b", words(header)) or re.search(rf"{_WATTS}$", squeezed(header))
    return {"k": "kW", "m": "MW", "g": "GW"}[found[1]] if found else None
