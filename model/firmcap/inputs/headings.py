"""What columns of times are called, in the languages of Europe's markets. Patterns are matched on `plain` names."""

import re

from firmcap.inputs.cells import spaced, words

YEAR = "year|yr|yy|yyyy|jahr|annee|an|ano|anio|anno|rok|jaar|ar|aar|vuosi|ev|yil|год|年"
MONTH = "month|mon|mo|mm|monat|mois|mes|mese|miesiac|mesic|mesiac|maand|manad|maned|kuukausi|honap|luna|ay|месяц|月"
DAY_OF_MONTH = "day|dy|dd|tag|jour|dia|giorno|dzien|den|dag|paiva|nap|zi|gun|день|日"
DAY_OF_YEAR = r"doy|yday|jday|day ?of ?(the )?year|year ?day|julian( ?day)?|tag des jahres|jour de l annee"
DATE_WORDS = rf"date|dates|datum|data|dato|fecha|doba|pvm|tarih|dt|дата|{DAY_OF_MONTH}"
HOUR_WORDS = (
    "hours?|hrs?|he|hb|hh|h|stunden?|std|heures?|horas?|ora|uur|godzina|godz|hodina|timme|timmar|timer|tunti|saat|час"
)
PERIOD_WORDS = (
    "period[eoa]?|interval(?:l|lo|o)?|sp|tp|isp|ptu|mtu|slot|position|okres|half ?hours?|quarter(?: ?hours?)?|qh|q"
    "|viertelstunde|quart d heure|cuarto(?: de hora)?|quarto(?: d ora)?|kwartier|kwadrans|kvart|ctvrthodina"
)
CLOCK_WORDS = "time|hhmm|tod|zeit|uhrzeit|tid|tijd|czas|cas|orario|klokkeslett|klo"
TIME_OF_DAY = f"{HOUR_WORDS}|{PERIOD_WORDS}|{CLOCK_WORDS}"
MINUTE_WORDS = "minutes?|minuten?|minut[oai]?|minuut|min|mn|mi"
SECOND_WORDS = "seconds?|sec|sekunde"
WEEK = "week|iso ?week|woche|kw|semaine|semana|settimana|vecka|uge|uke"
WEEKDAY = "weekday|day of (the )?week|dow|wochentag"
CLOCK_FLAG = (
    r"(is )?(dst|bst|daylight savings?( time)?|summer ?time)( ?flag| indicator)?|(repeated|duplicate) ?hour( ?flag)?"
    r"|fold|sommerzeit|(horario de )?verano|heure d ete|ora legale|zomertijd|sommartid|sommertid"
)
IDENTIFIER = (
    r".*\b(id|ptid|code|number|no|nr|name|zone|node|bus|region|area|site|station|plant|unit|meter|customer|scenario"
    r"|sample|member|sequence|intervention)\b.*"
)
SUMMARY = (
    r"(grand |daily |day )?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|insgesamt|mean|average|avg|mittel\w*"
    r"|celkem|razem|totalt|yhteensä|gemiddelde?|medel\w*|snitt|promedio|průměr|średnia"
    r"|moyenne|media|min|max|minimum|maximum|base ?(load)?|(off.?)?peak ?(load)?)\b.{0,20}"
)

_END = (
    r"\b(end|ends|ende|ending|ended|he|bis|to|until|fin|fine|hasta|eind|einde|slut|slutt|koniec)\b|end(time|date|zeit)"
    r"|(hour|interval|period)end"
)
_START = r"\b(start\w*|begin\w*|hb|von|from|debut|inicio|inizio)\b"
_ISSUED = r"publish|update|creat|issue|export|modif|changed|emisi|emissi|generated|printed|download|erstellt|\bstand\b"
_QUALIFIERS = (
    "settlement|trading|trade|delivery|deliv|market|opr|oper|operating|local|calendar|of|the|in|de|del|du|des|day|month"
    "|number|num|no|nr|id|index|end|ending|ended|beginning|begin|start|starting|from|von|to|bis|liefer|utc|gmt|cet|cest"
    "|mez|eet|est|ept|cpt|ppt|lst"
)


def plain(name: str) -> str:
    return words(spaced(name))


def is_called(name: str, role: str) -> bool:
    """Whether a name is one of these words, with none but such as `delivery` or `ending` around it."""
    around = f"(?:(?:{_QUALIFIERS}) ?)*"
    text = plain(name)
    return len(text) < 60 and bool(re.fullmatch(f"{around}(?:{role})(?: (?:{role}))? ?{around}", text))


def names_end(name: str) -> bool:
    return bool(re.search(_END, plain(name)))


def names_start(name: str) -> bool:
    return bool(re.search(_START, plain(name)))


def names_issue(name: str) -> bool:
    """Whether a time is that at which the data were published, not that for which they hold."""
    return bool(re.search(_ISSUED, plain(name)))
