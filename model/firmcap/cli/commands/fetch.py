"""`firmcap fetch weather`: real weather years, which are too large to bundle."""

import argparse
import os
import re
from pathlib import Path

from firmcap.cli import Output
from firmcap.errors import InputError

HELP = "get 35 real weather years for Europe (about 300 MB from Zenodo), or take them from a folder"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("what", choices=["weather"], help="the Pan-European Climate Database 2021.3, for 1982 to 2016")
    add(
        "--from", dest="folder", metavar="FOLDER", type=Path, help="take the record's files from here, with no download"
    )
    add("--url", help="the address under which the files are (default: FIRMCAP_WEATHER_URL, or else Zenodo's)")
    add(
        "--checksum", metavar="FILE=MD5", action="append", default=[], help="in place of a file's known one; may repeat"
    )
    parser.epilog = "The years are kept in FIRMCAP_CACHE, by default ~/.cache/firmcap."


def run(args: argparse.Namespace) -> Output:
    from firmcap.config.fetched import weather_folder
    from firmcap.inputs import pecd

    checksums = dict(_checksum(text, [file.name for file in pecd.FILES.values()]) for text in args.checksum)
    url = args.url or os.environ.get("FIRMCAP_WEATHER_URL") or pecd.RECORD_URL
    if args.folder and args.url:
        raise InputError("command line: give --from or --url, not both")
    if not args.folder and not re.fullmatch(r"https?://[^/\s]+\S*", url):
        raise InputError(f"command line: --url: '{url}' is no http or https address; for a folder, give --from")
    contents = pecd.take_from(args.folder, checksums) if args.folder else pecd.fetch(url, checksums)
    years, zones = contents["years"], sorted(contents["series"])
    text = (
        f"{len(years)} weather years, {years[0]} to {years[-1]}, are in {weather_folder()}, for {', '.join(zones)}.\n"
        "A study uses them with this line in its config:\n"
        "  states: {weather: {fetched: true}}\n"
        "Credit: ENTSO-E's Pan-European Climate Database 2021.3, prepared by M. De Felice, CC BY 4.0."
    )
    return Output({"years": years, "zones": zones, "folder": str(weather_folder())}, text)


def _checksum(text: str, names: list[str]) -> tuple[str, str]:
    from firmcap.config.base import nearest

    name, _, md5 = text.rpartition("=")
    if not name or not re.fullmatch("[0-9a-f]{32}", md5.lower()):
        raise InputError(f"command line: --checksum: '{text}' is not FILE=MD5, with 32 hexadecimal digits")
    if name not in names:
        raise InputError(f"command line: --checksum: the record has no file '{name}'; {nearest(name, names)}")
    return name, md5.lower()
