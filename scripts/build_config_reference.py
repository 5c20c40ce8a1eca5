"""Write docs/config.md from the schema of the config, and the table of rules in docs/rule-books.md."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from firmcap.config.loading import load_study
from firmcap.config.study import StudyConfig
from firmcap.files import write_text
from firmcap.market import rule_table

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "config.md"
RULE_BOOKS = ROOT / "docs" / "rule-books.md"

HEAD = """\
# Config reference

Every key that a study accepts. [Studies and the workflow](workflow.md) explains how the files combine. `make docs`
generates this page from the schema in `firmcap.config`.

A default is the value in the default study; `…` stands for a longer one, which is in `config/`. `<name>` is a name that
you choose. A path is `{year: value}`, linear between its years and constant outside them, or one number for all years.
"""

Schema = dict[str, Any]

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_WORDS = {"string": "text", "boolean": "true or false"}
_LONGEST_DEFAULT = 48


def reference() -> str:
    schema = StudyConfig.model_json_schema()
    sections = _sections("", schema, load_study(ROOT / "config").as_written(), schema["$defs"], {})
    return "\n".join([HEAD, *sections])


def with_rule_table() -> str:
    before, start, rest = RULE_BOOKS.read_text(encoding="utf-8").partition("<!-- rules -->\n")
    return f"{before}{start}\n{rule_table.markdown()}\n\n{rest[rest.index('<!-- /rules -->') :]}"


def _sections(path: str, schema: Schema, values: Schema, known: Schema, seen: dict[str, str]) -> Iterator[str]:
    """The table of one section, then those of the sections in it. `seen` has the first path of each field."""
    rows, inner, repeated = [], [], {}
    for key, field in schema["properties"].items():
        identity = f"{key} {field}"
        if path.startswith(f"{seen.setdefault(identity, path)}."):
            repeated[seen[identity]] = True
            continue
        meaning = field.get("description", "")
        if found := _section_in(field, f"{path}.{key}".lstrip(".")):
            place, name = found
            inner.append((place, known[name], {} if place.endswith(">") else values.get(key) or {}))
            kind, default = f"[section](#{_anchor(place)})", ""
        else:
            kind = _kind(field)
            default = _default(values.get(key, field.get("default")))
            if key not in values and "default" not in field:
                default = "required" if key in schema.get("required", ()) else "empty"
        rows.append("| " + " | ".join(_cell(text) for text in (f"`{key}`", kind, default, meaning)) + " |")
    notes = [_cell(schema["description"])] if path and "description" in schema else []
    notes += [f"The keys are those of [`{place}`](#{_anchor(place)})." for place in repeated]
    table = "\n".join(["| key | type | default | meaning |", "| --- | --- | --- | --- |", *rows]) if rows else ""
    yield "\n\n".join(filter(None, [f"## `{path}`" if path else "## Top level", " ".join(notes), table])) + "\n"
    for place, section, own in inner:
        yield from _sections(place, section, own, known, seen)


def _section_in(field: Schema, path: str) -> tuple[str, str] | None:
    """The path and the schema's name of the section that a field holds, or holds several of."""
    if "$ref" in field:
        return path, field["$ref"].rpartition("/")[2]
    options = [(option, path) for option in field.get("anyOf", ())]
    options += [(item, f"{path}.<name>") for item in _mapped(field)]
    options += [(field["items"], f"{path}.<item>")] if "items" in field else []
    return next(filter(None, (_section_in(*option) for option in options)), None)


def _mapped(field: Schema) -> list[Schema]:
    values = [*field.get("patternProperties", {}).values(), field.get("additionalProperties")]
    return [value for value in values if isinstance(value, dict)]


def _kind(field: Schema) -> str:
    if "anyOf" in field:
        return " or ".join(_kind(option) for option in field["anyOf"])
    if "enum" in field or "const" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    kind = str(field.get("type", "any value"))
    if kind == "array":
        return f"list of {_kind(field['items'])}" if "items" in field else "list"
    if kind == "object":
        if not (inner := _mapped(field)):
            return "mapping"
        by_year = field.get("minProperties") == 1 and inner[0].get("type") == "number"
        return f"{'path' if by_year else 'mapping'} of {_kind(inner[0])}"
    bounds = [f"{sign} {field[key]:g}" for key, sign in _BOUNDS.items() if key in field]
    return " ".join([_WORDS.get(kind, kind), ", ".join(bounds)]).strip()


def _default(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=sys.maxsize).strip()[1:-1]
    return f"`{text}`" if len(text) <= _LONGEST_DEFAULT else "…"


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _anchor(path: str) -> str:
    return "".join(letter for letter in path if letter.isalnum() or letter == "_")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if the page is out of date")
    check = parser.parse_args().check
    for page, text in {PAGE: reference(), RULE_BOOKS: with_rule_table()}.items():
        if not check:
            write_text(page, text)
        elif not page.is_file() or page.read_text(encoding="utf-8") != text:
            sys.exit(f"{page}: out of date; `make docs` writes it again")


if __name__ == "__main__":
    main()
