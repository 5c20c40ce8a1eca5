"""Whether a unit runs, from the words that registers have for it."""

import logging
import re

import pandas as pd

from firmcap.inputs.cells import listed, quoted, words

logger = logging.getLogger(__name__)

UNKNOWN = "unknown"
UNBUILT = ("construction", "planned")

_OPERATING = (
    r"(fully |partially |partly )?(operating|operational|operation|operable|operative|running|active|existing|online"
    r"|on line|commissioned|installed|available|built|open)|in (commercial )?(operation|service"
    r"|use)|(in )?betrieb|aktiv"
    r"|(befristete )?(strom)?marktrue?ckkehr.*|am (strom)?markt|en (service|exploitation|fonctionnement|servicio"
    r"|operacion)|operativ[ao]|in (esercizio|servizio|bedrijf|gebruik)|i drift|w eksploatacji|em (operacao|servico)"
)
# A unit that is about to close, under repair or partly closed may well run, so the user must say.
_UNCLEAR = (
    r"(planned|announced|scheduled|expected|pending|to be|to|will) (for )?(retire|clos|decommission|shut|mothball)"
    r"|(retirement|closure|decommissioning|shutdown) (planned|announced|scheduled|expected|pending)"
    r"|geplante stilllegung|stilllegung (geplant|angezeigt)|zur stilllegung"
    r"|(planned|forced) (outage|maintenance)|part(ial)?ly"
)
# The first that is found decides: a temporary shutdown is no retirement, and pre-construction no construction.
_NOT_OPERATING = (
    (
        "cancelled",
        r"cancel|shelved|abandon|refus|rejected|withdrawn|expired|revised|postponed|never built|no application made"
        r"|annul|storniert|verworfen|aufgegeben",
    ),
    (
        "reserve",
        r"reserv|riserva|stand by|back up|bereitschaft|an (der )?stilllegung gehindert|netztechnisch|gestreckte"
        r"|vermarktungsverbot|verfeuerungsverbot",
    ),
    (
        "mothballed",
        r"mothball|temporar|seasonal|suspend|idle|dormant|inactive|out of (service|operation)|long term outage"
        r"|not (in )?(operat|service|running|active)|non operat|off line|special case|vorla?e?ufig|vorue?bergehend"
        r"|konserv|sonderfall|(ausser|nicht in) betrieb|provisoire|cocon|hors service|hibern|conserv|fuera de servicio",
    ),
    (
        "retired",
        r"retire|decommission|shut down|closed|dismantl|demolish|stillgelegt|ru?e?ckgebaut|abgeschaltet|\bferme"
        r"|definitif|declasse|demantel|deraccord|cerrad|\bbaja\b|dismess|chius|gesloten|buiten bedrijf|wycofan",
    ),
    ("planned", r"pre construction|awaiting construction|not under construction"),
    (
        "construction",
        r"construc|costruzione|\bi[mn] bau\b|aanbouw|budowie|commissioning|testing|probebetrieb|en essai|committed",
    ),
    (
        "planned",
        r"\bplann|announced|propos|permit|consent|approv|application|appeal|granted|called in|scoping|develop|licensed"
        r"|pipeline|future|planung|geplant|genehmigt|projet|proyect|progett|gepland|planowan",
    ),
)
_CODES = {
    "operating": "op yes y true 1 ja oui",
    "reserve": "sb bu",
    "mothballed": "oa os no n false 0 nein non",
    "retired": "re",
    "cancelled": "cn ip",
    "planned": "p l t ot",
    "construction": "u v ts",
}
"""Those of the EIA's form 860, and answers to whether a unit is in service."""


def _joined(pattern: str) -> re.Pattern[str]:
    """Some exports leave out the spaces, as in `InBetrieb`."""
    return re.compile(pattern.replace(" ", " ?"))


_IS_OPERATING = _joined(rf"({_OPERATING})( (since|seit|depuis))?( [\d ]+)?")
_IS_UNCLEAR = _joined(_UNCLEAR)
_SEARCHED = [(status, _joined(pattern)) for status, pattern in _NOT_OPERATING]
_BY_CODE = {code: status for status, codes in _CODES.items() for code in codes.split()}


def status_of(text: str, codes: bool = True) -> str:
    """operating, construction, planned, reserve, mothballed, retired, cancelled, or else unknown.

    Only the whole text can say that a unit operates, so that `not operating` and the like never do.
    """
    plain = words(text)
    code = found[1].lower() if (found := re.match(r"\(([A-Z]{1,2})\) ", text)) else plain
    if codes and code in _BY_CODE:
        return _BY_CODE[code]
    if _IS_OPERATING.fullmatch(plain):
        return "operating"
    if _IS_UNCLEAR.search(plain):
        return UNKNOWN
    return next((status for status, pattern in _SEARCHED if pattern.search(plain)), UNKNOWN)


def counted(plants: pd.DataFrame, source: str) -> pd.DataFrame:
    """The plants whose years tell when they run. The others are left out, each group with a warning."""
    status = plants["status"]
    unbuilt = status.isin(UNBUILT)
    # The list is no older than its newest running plant, so an earlier start that was hoped for did not happen.
    overdue = plants["build_year"] < plants["build_year"][(status == "operating") & (plants["status_word"] != "")].max()
    left_out = {
        "cancelled or shelved": status == "cancelled",
        "mothballed or out of service": status == "mothballed",
        "held in reserve outside the market": status == "reserve",
        "retired in an unknown year": (status == "retired") & plants["last_year"].isna(),
        "not yet built, with no start year still to come": unbuilt & (plants["build_year"].isna() | overdue),
        "of an unknown status": status == UNKNOWN,
    }
    keep = pd.Series(True, plants.index)
    for cause, chosen in left_out.items():
        keep &= ~chosen
        _tell(plants[chosen], source, f"left out as {cause}")
    _tell(plants[keep & (status == "retired")], source, "retired, and counted only up to their last year")
    _tell(plants[keep & unbuilt], source, "not yet built, and counted only from their start year")
    return plants[keep]


def _tell(plants: pd.DataFrame, source: str, what: str) -> None:
    if len(plants):
        logger.warning(
            "%s: %s: %s (%s)", source, what, summed(plants), quoted(list(plants["status_word"].unique()), 12)
        )


def summed(plants: pd.DataFrame) -> str:
    """How many plants these are, their capacity and their first lines."""
    count = "1 plant" if len(plants) == 1 else f"{len(plants):,} plants"
    return f"{count} with {plants['capacity_mw'].sum():,.1f} MW, line {listed(plants['line'].unique(), 3)}"
