"""A program written against any release keeps working. The recorded files are never edited."""

import json
from pathlib import Path

import pytest

from released import interface

RELEASES = {path.parent.name: path for path in Path(__file__).parent.glob("*/interface.json")}


@pytest.fixture(params=sorted(RELEASES))
def released(request):
    return json.loads(RELEASES[request.param].read_text(encoding="utf-8"))


def test_public_names_keep_their_arguments(released):
    assert interface.breaks(released["python"], interface.python_api()) == []


def test_commands_keep_their_flags(released):
    assert interface.breaks(released["flags"], interface.flags()) == []


def test_commands_keep_their_json_keys(released, tmp_path):
    assert interface.breaks(released["json"], interface.json_keys(tmp_path)) == []


def test_config_keys_keep_their_defaults_and_choices(released):
    assert interface.breaks(released["config"], interface.config_keys()) == []


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, d=2, *, c=None, e=3: None, False),
        (lambda a=0, b=1, c=None: None, False),
        (lambda a, b=1: None, True),
        (lambda a, bb=1, *, c=None: None, True),
        (lambda a, d=2, b=1, *, c=None: None, True),
        (lambda a, *, b=1, c=None: None, True),
        (lambda a, b=2, *, c=None: None, True),
        (lambda a, b=1, *, c=None, e: None, True),
    ],
)
def test_a_break_is_told_from_an_addition(later, is_break):
    first = interface.arguments("f", lambda a, b=1, *, c=None: None)
    assert bool(interface.breaks(first, interface.arguments("f", later))) == is_break
