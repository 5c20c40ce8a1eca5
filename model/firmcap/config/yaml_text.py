"""YAML as people type it, within the limits of `firmcap.limits`."""

import re
from pathlib import Path
from typing import Any

import yaml

from firmcap import limits
from firmcap.decoding import decode, read_bytes
from firmcap.errors import InputError

_PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,30})",
    "float": r"[-+]?([0-9][0-9_]*\.[0-9_]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN)",
    "merge": r"<<",
}
"""What is not text. PyYAML's own rules would read Norway's `NO` as false, `+01:00` as 60 and `010` as 8."""


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$")) for tag, pattern in _PLAIN.items()]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extents: dict[yaml.Node, tuple[int, int]] = {}
        """For each finished node, its values and its levels with every alias written out."""

    def compose_node(self, parent: Any, index: Any) -> yaml.Node:
        mark, is_alias = self.peek_event().start_mark, self.check_event(yaml.AliasEvent)
        too_deep = f"is nested deeper than the limit of {limits.YAML_DEPTH} levels"
        if self._depth > limits.YAML_DEPTH:
            raise _RefusedError(problem=too_deep, problem_mark=mark)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        assert node is not None
        if not is_alias:
            inner = [self._extents[child] for child in _children(node)]
            self._extents[node] = 1 + sum(e[0] for e in inner), max((1 + e[1] for e in inner), default=0)
        elif node not in self._extents:
            raise _RefusedError(problem="an alias refers to the value that holds it", problem_mark=mark)
        values, levels = self._extents[node]
        if levels > limits.YAML_DEPTH:
            raise _RefusedError(problem=too_deep, problem_mark=mark)
        if values > limits.YAML_VALUES:
            problem = f"holds more than the limit of {limits.YAML_VALUES:,} values once its aliases are written out"
            raise _RefusedError(problem=problem, problem_mark=mark)
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        """PyYAML does not check that a value fits a tag such as `!!int`, and fails in a different way for each."""
        try:
            value = super().construct_object(node, deep)
            if isinstance(value, int):
                float(value)  # no later check need then fear an integer too large for a float
        except (ValueError, LookupError, AttributeError, OverflowError) as error:
            problem = f"{node.value!r:.40} cannot be read as {node.tag.rpartition(':')[2]}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from error
        return value


class _RefusedError(yaml.MarkedYAMLError):
    """Valid YAML that is not read."""


def _children(node: yaml.Node) -> list[yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        return node.value if isinstance(node, yaml.SequenceNode) else []
    seen = set()
    for key, _ in node.value:
        if isinstance(key, yaml.ScalarNode):
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(key.value)
    return [child for pair in node.value for child in pair]


def parse_yaml(text: str, source: str | Path) -> Any:
    """The value in a YAML text. A key given twice is refused, since the second would silently win."""
    text = re.sub(r"\r\n?", "\n", text.replace("\xa0", " ").replace("\ufeff", "").rstrip("\0\x1a"))
    text = re.sub(r"^```\w* *$", "", text, flags=re.M)  # a fence that was copied along with an example
    text = re.sub(r"(?<![ \t])[ \t]+$|(?<![ \t])[ \t]+(?=#)|(?<=[:,-])\t[ \t]*", _spaces, text, flags=re.M)
    try:
        documents = [document for document in yaml.load_all(text, Loader=_Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        line = f" line {error.problem_mark.line + 1}:" if error.problem_mark else ""
        cause = str(error.problem) if isinstance(error, _RefusedError) else f"not valid YAML: {error.problem}"
        if "'\\t'" in cause:
            cause = "not valid YAML: it holds a tab; indent with spaces"
        elif "escape" in cause:
            cause += "; write a Windows path with forward slashes, or in single quotes"
        raise InputError(f"{source}:{line} {cause}") from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two from an escape such as \UFFFFFFFF
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from error
    if len(documents) > 1:
        raise InputError(f"{source}: holds {len(documents)} documents; remove the `---` between them")
    return documents[0] if documents else None


def _spaces(found: re.Match[str]) -> str:
    return found[0].replace("\t", " ")


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML file, which is empty if the file holds only comments."""
    text, stray = decode(read_bytes(path, limits.YAML_MB))
    if not text.strip():
        raise InputError(f"{path}: is empty")
    if stray is not None:  # no code page can be told from another, which is harmless only in a comment
        for number, line in enumerate(text.splitlines(), 1):
            if not re.split(r"(?:^|\s)#", line)[0].isascii():
                raise InputError(f"{path}: line {number}: is not in UTF-8; save the file as UTF-8")
    data = parse_yaml(text, path)
    if not isinstance(data, dict | None):
        raise InputError(f"{path}: expected `key: value` lines at the top level")
    return data or {}
