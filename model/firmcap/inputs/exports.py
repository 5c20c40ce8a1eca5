"""What publishers' files take for granted. A file is recognised by its header, and its own statements come first."""

import re
from dataclasses import dataclass

from firmcap.inputs.cells import words


@dataclass(frozen=True)
class Export:
    name: str = "plain table"
    signs: tuple[str, ...] = ()
    """Patterns that must each be found in the header, whose names are reduced to words and set between bars."""
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    units: tuple[tuple[str, str], ...] = ()
    """For columns that state no unit: the first pattern that is found in the name gives it."""
    currency: str | None = None
    """That of prices which state none, or only a sign such as `$`."""
    stamps: str | None = None
    """`end` if a time names the end of its interval, and hours are numbered from 1; `either` if only some files' do."""
    period_minutes: int | None = None
    title: str = ""
    """A pattern that must be found in the words above the rows."""
    names: tuple[str, ...] = ()
    """The columns of a file that has no header."""
    keeps_local_time: bool = False
    """Whether `CET` stands for the local clock, with its summer time."""

    def usual_decimal(self, separator: str | None) -> str | None:
        """The publisher's decimal mark, unless the file has been saved again with another separator."""
        usual = ";" if self.decimal == "comma" or self.name.startswith("SMARD") else ","
        return self.decimal if separator == usual else None


EXPORTS = (
    Export(
        "ENTSO-E",
        (r"\|mtu\b|\|time (cet|eet|wet|utc)\b.*\b(bzn|cta|total load)\b",),
        date_order="day-first",
        decimal="point",
        keeps_local_time=True,
    ),
    Export(
        "SMARD, German",
        (
            r"\|datum( von)?\|",
            r"\|(datum bis|uhrzeit|anfang)\|",
            r"aufl\w+sung|deutschland (\w+ )?luxemburg|\|(gesamt )?netzlast|\|biomasse mwh|\|abgerufene menge",
        ),
        "Europe/Berlin",
        "day-first",
        "comma",
    ),
    Export(
        "SMARD, English",
        (
            r"\|(start )?date\|",
            r"\|(end date|time of day|start)\|",
            r"resolutions?\||germany (\w+ )?luxembourg|\|(total )?grid load|\|biomass mwh|\|volume activated",
        ),
        "Europe/Berlin",
        decimal="point",
    ),
    Export(
        "RTE eco2mix",
        (r"\|perimetre\|", r"\|nature\|", r"\|heures?\|"),
        "Europe/Paris",
        "day-first",
        units=((r"taux|^tc[oh] ", ""), ("", "MW")),
    ),
    Export(
        "AEMO",
        (r"\|(settlement ?date|interval ?datetime|trading interval)\|", r"rrp\||\|(totaldemand|regionid|duid)\|"),
        "+10:00",
        "day-first",
        "point",
        ((r"rrp\b|^rop\b|price", "AUD/MWh"), (r"demand|generation|interchange|scadavalue", "MW")),
        "AUD",
        "end",
    ),
    Export(
        "NESO",
        (r"\|settlement ?date\|", r"\|settlement ?period\|"),
        "Europe/London",
        "day-first",
        "point",
        (
            (r"price$|price |^s[sb]p\b", "GBP/MWh"),
            (r"^(nd|tsd)$|demand|generation|capacity|flow|pumping|transfer|stor$", "MW"),
        ),
        "GBP",
        period_minutes=30,
    ),
    Export("netztransparenz", (r"\|datum\|", r"\|zeitzone( von)?\|", r"\|von\|"), None, "day-first", "comma"),
    Export(
        "Open Power System Data",
        (r"\|utc timestamp\|", r"\|cet cest timestamp\||entsoe|generation actual|price day ahead"),
        decimal="point",
        units=(
            ("^gb .*price", "GBP/MWh"),
            ("^pl .*price", "PLN/MWh"),
            ("price", "EUR/MWh"),
            ("profile", "share"),
            ("load|generation|capacity", "MW"),
        ),
    ),
    Export(
        "Energinet",
        (r"\|(hour|time|minutes\d+) ?(utc|dk)\|", r"\|(hour|time|minutes\d+) ?dk\||\|price ?area\|"),
        "Europe/Copenhagen",
        units=(("price.*dkk", "DKK/MWh"), ("price.*eur", "EUR/MWh")),
    ),
    Export("Nord Pool", (r"\|hours\|",), "CET/CEST", "day-first", "comma", title=r"\belspot\b|nord ?pool"),
    Export("Nord Pool", (r"\|delivery (start|period) cet\|",), date_order="day-first", keeps_local_time=True),
    Export("EPEX SPOT", (r"\|delivery day\|", r"\|hour 3a\b"), date_order="day-first", stamps="end"),
    Export(
        "OMIE",
        timezone="Europe/Madrid",
        units=(("", "EUR/MWh"),),
        stamps="end",
        title=r"^marginalp[di]bc",
        names=("year", "month", "day", "period", "price Portugal", "price Spain"),
    ),
    Export("OMIE", (), "Europe/Madrid", "day-first", "comma", stamps="end", title=r"^om(ie|el) mercado"),
    Export("GME", (r"\|(data|date)\b", r"\|(ora|hour)\b", r"\|pun\b"), "Europe/Rome", "day-first", stamps="end"),
    Export(
        "PSE",
        (r"\|(data|doba)\b", r"\|(godzina|oreb|udtczas)\b", r"\|(rce|cro|ceb)\b|krajowe zapotrzebowanie"),
        "Europe/Warsaw",
        "day-first",
        "comma",
        ((r"^(rce|cro[sz]?|ceb)\b", "PLN/MWh"), ("zapotrzebowanie|generacja", "MW")),
        "PLN",
        "end",
    ),
    Export(
        "ERCOT",
        (
            r"\|hour ?end(ing)?\||\|delivery ?hour\|",
            r"\|(ercot|coast|dst ?flag|repeated ?hour ?flag)\|.*(\|far ?west|settlement ?point|reg(up|dn))|\|ercot\|"
            r"|\|settlement ?point|\|coast\|east\|",
        ),
        "America/Chicago",
        "month-first",
        "point",
        (
            ("price", "USD/MWh"),
            ("^(reg(up|dn)|rrs|nspin|ecrs)$", "USD/MW/h"),
            (r"ercot|coast|east|west|north|south", "MW"),
        ),
        "USD",
        "end",
    ),
    Export(
        "IESO",
        (r"\|hoep\||\|ontario (demand|price|zonal price)",),
        "-05:00",
        units=(("hoep|predispatch|price|^or ", "CAD/MWh"), ("demand", "MW")),
        currency="CAD",
        stamps="end",
    ),
    Export("AESO", (r"\|date he\|", r"\|ail demand|30ravg"), "America/Edmonton", "month-first", currency="CAD"),
    Export(
        "MISO",
        (r"\|node\|type\|value\|he 1\|",),
        "-05:00",
        "month-first",
        "point",
        ((r"\b(lmp|mcc|mlc)\b", "USD/MWh"),),
        "USD",
    ),
    Export(
        "NYISO",
        (r"\|time stamp\|", r"\|ptid\|"),
        "America/New_York",
        "month-first",
        "point",
        (("load", "MW"),),
        "USD",
        "either",
    ),
    Export(
        "PJM",
        (r"\|datetime (beginning|ending) (utc|ept)\|",),
        date_order="month-first",
        decimal="point",
        units=(("lmp|price", "USD/MWh"),),
        currency="USD",
    ),
    Export(
        "CAISO",
        (r"\|intervalstarttime gmt\||\|opr dt\|opr hr\|", r"\|lmp type\|"),
        "America/Los_Angeles",
        units=((r"^(mw|value|prc|lmp prc)\b", "USD/MWh"),),
        currency="USD",
        stamps="end",
    ),
    Export(
        "New Zealand's Electricity Authority",
        (r"\|trading ?period\|", r"\|point ?of ?connection\|"),
        "Pacific/Auckland",
        "day-first",
        currency="NZD",
        period_minutes=30,
    ),
    Export("US market", (r"\blb?mp\b|locational marginal price",), currency="USD"),
    Export("PVGIS", (r"\|time\|", r"\|h sun\|"), "UTC", decimal="point", units=(("^p$", "W"),)),
)


def export_of(names: list[str], titles: str = "") -> Export:
    header, above = f"|{'|'.join(map(words, names))}|", words(titles[:2000])
    for export in EXPORTS:
        if re.search(export.title, above) and all(re.search(sign, header) for sign in export.signs):
            return export
    return Export()
