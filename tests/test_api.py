"""What docs/api.md promises."""

import doctest
import importlib
import re


def test_every_public_name_exists(root):
    rows = re.findall(r"^\| `(firmcap[\w.]*)` \| (.*?) \|", (root / "docs/api.md").read_text(encoding="utf-8"), re.M)
    promised = [(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)]
    assert len(promised) > 50
    assert [pair for pair in promised if not hasattr(importlib.import_module(pair[0]), pair[1])] == []


def test_the_example_runs_as_shown(root):
    result = doctest.testfile(str(root / "docs/api.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0


def test_the_reference_has_every_public_name(root):
    rows = re.findall(r"^\| `(firmcap[\w.]*)` \| (.*?) \|", (root / "docs/api.md").read_text(encoding="utf-8"), re.M)
    promised = [f"{module}.{name}" for module, names in rows for name in re.findall(r"`(\w+)`", names)]
    assert re.findall(r"^::: (\S+)", (root / "docs/reference.md").read_text(encoding="utf-8"), re.M) == promised
