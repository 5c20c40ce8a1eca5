"""The manual's notebook and the commands that need no finished study, run as they stand."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from firmcap.cli import main


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def test_the_notebook_prints_what_it_shows(root, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cells, variables = json.loads((root / "docs/capacity_market.ipynb").read_text(encoding="utf-8"))["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        capsys.readouterr()
        exec("".join(cell["source"]), variables)
    shown, printed = "".join(cell["outputs"][0]["text"]), capsys.readouterr().out
    numbers = [[float(number) for number in re.findall(r"\d+", text)] for text in (shown, printed)]
    assert len(numbers[0]) > 12 and numbers[1] == pytest.approx(numbers[0], abs=1)


@pytest.mark.parametrize(("name", "count"), [("regulator.md", 1), ("investor.md", 2)])
def test_the_commands_of_a_task_page_run(root, tmp_path, monkeypatch, capfd, name, count):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(root / "resources", "resources")
    answers = []
    for block in (
        block for block in blocks(root / "docs" / name, "sh") if not re.search("results/|firmcap run", block)
    ):
        if file := re.match(r"cat > (\S+) <<END\n(.*?)END\n", block, re.S):
            Path(file[1]).write_text(file[2])
        assert main([*shlex.split(block[block.index("firmcap ") :].replace("\\\n", ""))[1:], "--json"]) == 0
        answers.append(json.loads(capfd.readouterr().out))
    assert len(answers) == count
    assert all(answer.get("clearing_price") or answer["spot_profit_eur"] > 0 for answer in answers)


def test_the_guide_to_adding_a_rule_quotes_the_code(root):
    files = ["config/design.py", "market/central_buyer.py", "market/rule_table.py"]
    paths = [*(root / "model/firmcap" / file for file in files), root / "tests/planner/test_rule_books.py"]
    for block, path in zip(blocks(root / "docs/contributing.md", "python"), paths, strict=True):
        assert " ".join(block.split()) in " ".join(path.read_text(encoding="utf-8").split())
