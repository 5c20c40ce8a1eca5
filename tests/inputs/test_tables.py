"""Tables and YAML as people type them."""

import pytest
from snakemake.common.configfile import load_configfile

from firmcap.cli.configfiles import checked
from firmcap.config.base import read_yaml
from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.inputs.plants import read_plants
from firmcap.inputs.tables import Column, read_table

COLUMNS = [Column("name", str, unique=True), Column("power_mw", minimum=0), Column("efficiency", maximum=1)]


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (path := tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


@pytest.mark.parametrize(
    "content",
    [
        "name,power_mw,efficiency\nMühle,1250.5,0.4\nB,300,0.55",
        "My plants\n\nNAME;Power (MW);Efficiency [%]\r\nMühle;1.250,5;40\r\n\r\nB;300;55\r\n".encode("cp1252"),
        "efficiency\tnote\tPower [GW]\tName\n40%\t\t1.2505\t Mühle \n55%\told\t0.3\tB".encode("utf-16"),
        'name,power,efficiency\n,kW,-\nMühle,"1,250,500",0.4\nB,"300,000",0.55\nTotal,"1,550,500",',
        "name,power_mw,efficiency\n,-,-\nMu\u0308hle,1250.5,0.4\nB,300,0.55",
        "Mühle,1250.5,0.4\nB,300,0.55",
    ],
)
def test_any_way_of_typing_gives_the_same_table(saved, content):
    table = read_table(saved(content), COLUMNS)
    assert table["name"].tolist() == ["Mühle", "B"]
    assert table[["power_mw", "efficiency"]].to_numpy().ravel() == pytest.approx([1250.5, 0.4, 300, 0.55])


def test_all_faults_of_a_table_come_at_once(saved):
    with pytest.raises(InputError) as error:
        read_table(saved("name,power_mw,efficiency\nA,-5,0.4\nB,n/a,45\nA,ten,0.3"), COLUMNS)
    assert sorted(line.split("file: ")[1] for line in str(error.value).splitlines()) == [
        "line 2: power_mw: '-5' must not be negative",
        "line 3: efficiency: '45' must be at most 1",
        "line 3: power_mw: 'n/a' has no value",
        "line 4: name: 'A' repeats an earlier one",
        "line 4: power_mw: 'ten' is not a number",
    ]


def test_the_words_of_public_plant_lists_become_firmcaps(saved):
    text = (
        "id,Name,Fueltype,Technology,Country,Capacity,DateIn,DateOut\n"
        "0,A,Hard Coal,Steam Turbine,Czechia,400,1980.0,2030.0\n1,B,Natural Gas,CCGT,United Kingdom,800,0,\n"
        "2,C,Hydro,Pumped Storage,no,90,1970,"
    )
    plants = read_plants(saved(text)).fillna(0)[["zone", "technology", "build_year", "last_year"]]
    expected = [["CZ", "coal", 1980, 2029], ["GB", "ccgt", 0, 0], ["NO", "pumped_hydro", 1970, 0]]
    assert plants.to_numpy().tolist() == expected


YAML = "zones: [NO, DE] # Ærø\nclock: +01:00\nlimits:\n  cap: 3e3\n  id: 010\n  on: true\n"


@pytest.mark.parametrize(
    "content",
    [
        *(YAML.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        YAML.replace("\n", " \t\r\n"),
        YAML.replace(": ", ":\t"),
        YAML.replace(" ", "\xa0"),
        f"```yaml\n---\n{YAML}---\n```\n",
    ],
)
def test_yaml_means_what_was_typed(saved, content):
    limits = {"cap": 3000, "id": "010", "on": True}
    assert read_yaml(saved(content)) == {"zones": ["NO", "DE"], "clock": "+01:00", "limits": limits}


def aliases(levels, width):
    return "k0: &a0 x\n" + "".join(f"k{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * width)}]\n" for n in range(levels))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (aliases(9, 10), "line 7: holds more than the limit of 500,000 values"),
        (aliases(40, 1), "nested deeper than the limit of 30"),
        ("a: " + "[" * 5000, "nested deeper than the limit of 30"),
        ("a: &a [*a]", "refers to the value that holds it"),
        ("# " + "x" * 2_000_000, "larger than the limit of 2 MB"),
        ("a: 1\na: 2", "line 2: .*'a' is given twice"),
        ("a:\n\tb: 1", "line 2: .*indent with spaces"),
        ('file: "C:\\data\\load.csv"', "forward slashes"),
        ("a: !!int x", "line 1: not valid YAML: 'x' cannot be read as int"),
        ('a: !!float ""', "cannot be read as float"),
        ("a: !!int 0x" + "f" * 5000, "cannot be read as int"),
        ('a: "\\UFFFFFFFF"', "not valid YAML"),
        ("a: !!python/name:os.getcwd", "not valid YAML"),
        ("file: łódź.csv".encode("cp1250"), "line 1: is not in UTF-8"),
        ("", "is empty"),
    ],
    ids=range(15),
)
def test_yaml_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_yaml(saved(content))


@pytest.mark.parametrize("form", ["name: {}", "scenarios: {{{}: {{}}}}", "system: {{added_zones: [{}]}}"])
def test_a_name_cannot_leave_the_results_or_reach_a_shell(root, saved, form):
    for name in ("..", "a/b", "-rf", "a b", "$(x)", "a;b", "a\\n", "{zone}"):
        with pytest.raises(InputError, match="is not usable as a name"):
            load_study(root / "config", [saved(form.format(f'"{name}"'))])


def test_scenarios_are_counted_before_they_are_checked(root, saved):
    with pytest.raises(InputError, match=r"scenarios: .* the limit is 1,000"):
        load_study(root / "config", [saved(f"sweeps: {{s: {{key: design.price_cap, values: {list(range(1001))}}}}}")])


def test_snakemake_gets_only_config_files_that_it_can_parse(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = ["all", "--configfile", str(saved("a: 1")), "--config", "b=2"]
    assert checked(plain) == plain
    copy = checked([f"--configfile={saved(YAML.encode('utf-16'))}"])[0].partition("=")[2]
    assert load_configfile(copy) == read_yaml(copy) == read_yaml(saved(YAML))
    with pytest.raises(InputError, match="limit"):
        checked(["--configfiles", copy, str(saved(aliases(9, 10)))])
