"""Plant registers. The plants are made up, under the headers and in the words of the real ones."""

import json
import logging
from pathlib import Path

import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.config.loading import load_study
from firmcap.config.reading import Reading
from firmcap.config.sources import PlantList
from firmcap.errors import InputError
from firmcap.inputs.grid import read_grid
from firmcap.inputs.plant_status import status_of
from firmcap.inputs.plants import is_plant_list, read_plants
from firmcap.network.plant_lists import read_lists
from firmcap.network.problems import Problems

FILES = Path(__file__).with_name("files")

# Each register, and of each plant that counts: zone, technology, MW, build year and last year.
REGISTERS = {
    "gem_gas": (
        """Wiki URL,Country/Area,Plant name,Unit name,Fuel,Capacity (MW),Status,Turbine/Engine Technology,Start year,\
Retired year,Planned retire,Last Updated
u,Spain,A,1,"fossil gas: natural gas, fossil liquids: fuel oil",400,operating,combined cycle,2004,,2035,2024-01-05
u,Spain,A,2,"fossil liquids: diesel, fossil gas: LNG",50,operating,gas turbine,not found,,,2024-01-05
u,Spain,B,1,fossil gas: LNG,300,retired,steam turbine,1975,2012,2030,2024-01-05
u,Spain,B,2,fossil gas: LNG,310,retired,steam turbine,1975,,2030,2024-01-05
u,Spain,C,1,fossil gas: LNG,800,cancelled - inferred 4 y,combined cycle,2012,,,2024-01-05
u,Spain,D,1,fossil gas: LNG,810,construction,combined cycle,2027,,,2024-01-05
u,Spain,E,1,fossil gas: LNG,820,pre-construction,combined cycle,,,,2024-01-05
u,Spain,F,1,fossil gas: LNG,830,mothballed,combined cycle,2003,,2040,2024-01-05
u,Spain,G,1,fossil gas: LNG,not found,announced,unknown,,,,2024-01-05""",
        "ES ccgt 400 2004 2034, ES oil 50 - -, ES ocgt 300 1975 2011, ES ccgt 810 2027 -",
    ),
    "gem_coal": (
        """Country/Area,Plant name,Unit name,Capacity (MW),Status,Start year,Retired year,Planned retirement,\
Combustion technology,Coal type,Capacity factor
Poland,A,Unit 1,370,operating,1982,,2031,subcritical,lignite,0.5
Poland,B,Unit 1,900,operating,2019,,,ultra-supercritical,unknown,0.5
Poland,C,Unit 1,1000,shelved,,,,unknown,bituminous,0.5""",
        "PL lignite 370 1982 2030, PL coal 900 2019 -",
    ),
    "gem_nuclear": (
        """Date Last Researched,Country/Area,Project Name,Unit Name,Capacity (MW),Status,Reactor Type,Start Year,\
Retirement Year,Construction Start Date,Reference Net Capacity (MW),Thermal Capacity (MWt)
2024-06-01,France,A,1,920,retired,pressurized water reactor,1978,2020,1971-09-01,880,2785
2024-06-01,France,B,3,1650,construction,pressurized water reactor,2025,,2007-12-03,,4300""",
        "FR nuclear 880 1978 2019, FR nuclear 1650 2025 -",
    ),
    "gem_wind": (
        """Country/Area,Project Name,Phase Name,Capacity (MW),Installation Type,Status,Start year
Denmark,A,--,400,offshore hard mount,operating,2013
Denmark,B,1,20,unknown,operating,""",
        "DK wind_offshore 400 2013 -, DK wind_onshore 20 - -",
    ),
    "gem_integrated": (
        """Type,Country/area,Plant / Project name,Unit / Phase name,Capacity (MW),Status,Start year,Technology,Fuel
coal,Czech Republic,A,1,200,operating,1970,subcritical,coal: lignite
hydropower,Austria,B,,730,operating,1979,conventional storage,
hydropower,Austria,C,,360,operating,2018,pumped storage,
bioenergy,Austria,D,,30,operating,2001,,bioenergy: refuse (municipal and industrial wastes)
solar,Austria,E,,12,operating,2021,Assumed PV,""",
        "CZ lignite 200 1970 -, AT reservoir 730 1979 -, AT pumped_hydro 360 2018 -, AT waste 30 2001 -, "
        "AT solar 12 2021 -",
    ),
    "opsd_de": (
        """id,name_bnetza,block_bnetza,name_uba,state,country,capacity_net_bnetza,capacity_gross_uba,energy_source,\
technology,chp_capacity_uba,commissioned,commissioned_original,retrofit,shutdown,status,type
1,A,1,A,Hessen,DE,510,553,Hard coal,Steam turbine,300,1992.0,1992,,,operating,CHP
2,B,,B,Hessen,DE,,110,Oil,Gas turbine,,1972.0,1972,,,operating,
3,C,,C,Hessen,DE,,,Waste,Steam turbine,,1990.0,1990,,,operating,
4,D,,D,Hessen,DE,1167,1225,Nuclear,Steam turbine,,1974.0,26.02.1974,,2011.0,shutdown,
5,E,,E,Hessen,DE,622,,Natural gas,Steam turbine,,1977.0,1977,,,reserve,
6,F,,F,Hessen,DE,400,,Natural gas,Combined cycle,,1973.0,1973,,,shutdown_temporary,
7,G,,G,,LU,100,,Hydro,Pumped storage,,1964.0,1964,,,operating,""",
        "DE coal 510 1992 -, DE oil 110 1972 -, DE nuclear 1167 1974 2010, LU pumped_hydro 100 1964 -",
    ),
    "opsd_eu": (
        """name,company,country,capacity,energy_source,technology,chp,commissioned,type,energy_source_level_1,\
energy_source_level_2
A,x,UK,1380,Natural gas,Combined cycle,,1996.0,,Fossil fuels,Natural gas
B,x,NO,1240,Hydro,Reservoir,,,,Renewable energy,Hydro
C,x,FI,150,Mixed fossil fuels,,Yes,,CHP,Fossil fuels,Mixed fossil fuels
D,x,IT,,Oil,,,,,Fossil fuels,Oil""",
        "GB ccgt 1380 1996 -, NO reservoir 1240 - -, FI other 150 - -",
    ),
    "bnetza_old": (
        """Kraftwerksliste Stand 02.02.2018;;;;;;;
Kraftwerksname;Bundesland;Blockname;"Aufnahme der kommerziellen Stromerzeugung der derzeit in Betrieb befindlichen \
Erzeugungseinheit
(Datum/Jahr)";"Kraftwerksstatus
(in Betrieb/
vorläufig stillgelegt)";Energieträger;"Auswertung
Energieträger (Zuordnung zu einem Hauptenergieträger bei Mehreren Energieträgern)";\
Netto-Nennleistung (elektrische Wirkleistung) in MW
A;Sachsen;N;23.07.1979;in Betrieb;Mehrere Energieträger;Braunkohle;1.465,5
B;Bayern;;1924;in Betrieb;Speicherwasser (ohne Pumpspeicher);Speicherwasser (ohne Pumpspeicher);124
C;Bayern;;1966 / 1990;Endgültig Stillgelegt 2014 (mit StA);Steinkohle;Steinkohle;110
D;Bayern;;1974;Gesetzlich an Stilllegung gehindert;Mineralölprodukte;Mineralölprodukte;415
E;Luxemburg;;1964;in Betrieb;Pumpspeicher;Pumpspeicher;100
F;AWZ;;2015;in Betrieb;Windenergie (Offshore-Anlage);Windenergie (Offshore-Anlage);288""",
        "DE lignite 1465.5 1979 -, DE reservoir 124 1924 -, DE coal 110 1966 2013, LU pumped_hydro 100 1964 -, "
        "DE wind_offshore 288 2015 -",
    ),
    "bnetza_new": (
        """Datensatztyp*;EinheitMastrNummer;Anzeigename;Land;Jahr_Inbetriebnahme;Jahr_Stilllegung;Kraftwerksstatus;\
Energietraeger;Hauptbrennstoff;Bruttoleistung_MW;Nettonennleistung_MW;Technologie_Stromerzeugung
Einzelanlage;SEE1;A;Deutschland;2016;;InBetrieb;Erdgas;Erdgas;610,2;595,0;GasturbinenmitnachgeschalteterDampfturbine
Einzelanlage;SEE2;B;Deutschland;1985;;Netzreserve aufgrund von KVBG;Steinkohle;;778;700;Kondensationsmaschine
stillgelegte Anlagen;SEE3;C;Deutschland;1972;2022;endgültig stillgelegt nach KVBG;Braunkohle;;312;294;
Kleinanlagen_aggregiert;;;Deutschland;;;InBetrieb;SolareStrahlungsenergie;;900;850,5;
Einzelanlage;SEE4;D;Oesterreich;2008;;InBetrieb;Pumpspeicher;;175;175;""",
        "DE ccgt 595 2016 -, DE lignite 294 1972 2021, DE solar 850.5 - -, AT pumped_hydro 175 2008 -",
    ),
    "mastr_export": (
        """MaStR-Nr. der Einheit;Anzeige-Name der Einheit;Betriebs-Status;Energieträger;Bruttoleistung der Einheit;\
Nettonennleistung der Einheit;Inbetriebnahmedatum der Einheit;Registrierungsdatum der Einheit;Lage der Einheit
SEE1;A;In Betrieb;Wind;6000;6000;13.05.2017;01.02.2019;Windkraft auf See
SEE2;B;In Betrieb;Solare Strahlungsenergie;9,9;8,5;01.06.2020;01.07.2020;Bauliche Anlagen
SEE3;C;In Planung;Wind;5000;5000;;01.02.2023;Windkraft an Land
SEE4;D;Vorübergehend stillgelegt;Erdgas;50000;48000;01.01.1999;01.02.2019;""",
        "- wind_offshore 6 2017 -, - solar 0.0085 2020 -",
    ),
    "mastr_bulk": (
        """EinheitMastrNummer,Land,GeplantesInbetriebnahmedatum,Inbetriebnahmedatum,DatumEndgueltigeStilllegung,\
EinheitSystemstatus,EinheitBetriebsstatus,NameStromerzeugungseinheit,Energietraeger,Bruttoleistung,Nettonennleistung
SEE1,Deutschland,,1985-03-01,2021-07-08,Aktiviert,Endgültig stillgelegt,A,Steinkohle,780000.0,717000.0
SEE2,Deutschland,2028-01-01,,,Aktiviert,In Planung,B,Biomasse,2100.0,2000.0""",
        "DE coal 717 1985 2020, DE biomass 2 2028 -",
    ),
    "wri": (
        """country,country_long,name,capacity_mw,primary_fuel,other_fuel1,commissioning_year,year_of_capacity_data
GBR,United Kingdom,A,1200.0,Gas,Oil,2004.583,2017
CHE,Switzerland,B,1010.0,Nuclear,,,2017""",
        "GB ocgt 1200 2004 -, CH nuclear 1010 - -",
    ),
    "jrc_ppdb": (
        """eic_p,eic_g,name_p,name_g,capacity_p,capacity_g,type_g,country,status_g,year_commissioned,year_decommissioned
P1,G001,A,A 1,1580,790,Fossil Hard coal,Netherlands,COMMISSIONED,2015,
P1,G002,A,A 2,1580,790,Fossil Brown coal/Lignite,Netherlands,DECOMMISSIONED,1980,2018
P2,G003,B,B 1,300,150,Fossil Coal-derived gas,Netherlands,COMMISSIONED,,
P2,G004,B,B 2,300,,Fossil Gas,Netherlands,COMMISSIONED,,
P3,G005,C,C 1,400,400,Fossil Gas,Netherlands,MOTHBALLED,,""",
        "NL coal 790 2015 -, NL lignite 790 1980 2017, NL other 150 - -",
    ),
    "entsoe": (
        """Production Type,Code,Name,Installed Capacity at the beginning of the year [MW],\
Current Installed Capacity [MW],Location,Voltage Connection Level [kV],Commissioning Date,Decommissioning Date
Hydro Water Reservoir,W1,A,100,120,x,220,01.01.1960,
Hydro Run-of-river and poundage,W2,B,150,150,x,220,15.06.1955,31.12.9999
Fossil Oil,W3,C,600,600,x,380,01.01.1976,01.04.2018""",
        "- reservoir 120 1960 -, - run_of_river 150 1955 -, - oil 600 1976 2017",
    ),
    "eia_860": (
        """2023 Form EIA-860 Data - Schedule 3,,,,,,,,,,,
Plant Name,County,Generator ID,Prime Mover,Nameplate Capacity (MW),Summer Capacity (MW),Winter Capacity (MW),Status,\
Operating Month,Operating Year,Planned Retirement Year,Energy Source 1
A,x,1,CT,185.3,170,182,OP,5,2000, ,NG
A,x,2,ST,788.8,756,756,OP,7,1971,2028,BIT
B,x,1,IC,2,2,2,SB,1,1990, ,DFO
C,x,1,PS,300,310,310,(OP) Operating,1,1978, ,WAT
D,x,1,GT,90,80,85,(OS) Out of service and NOT expected to return to service,1,1978, ,NG""",
        "- ccgt 170 2000 -, - coal 756 1971 2027, - pumped_hydro 310 1978 -",
    ),
    "dukes": (
        """Table 5.11 Power stations in the United Kingdom,,,,,,,,
Company Name [note 30],Site Name,Technology,Type,Primary Fuel,Secondary Fuel,InstalledCapacity (MW),Country,\
Year Commissioned
x,A,Fossil Fuel,CCGT,Natural Gas,,"1,380.0",Wales,1996
x,B,Fossil Fuel,Single cycle,Diesel/Gas Oil,,140,England,1979
x,C,Wind,Offshore,Wind,,588,Scotland,2019
x,D,Bioenergy,Conventional steam,Biomass,Coal,645,England,1974
Total,,,,,,9999,,""",
        "GB ccgt 1380 1996 -, GB oil 140 1979 -, GB wind_offshore 588 2019 -, GB biomass 645 1974 -",
    ),
    "repd": (
        """Record Last Updated (dd/mm/yyyy),Site Name,Technology Type,Storage Type,Installed Capacity (MWelec),\
Turbine Capacity (MW),Development Status,Development Status (short),Country,Under Construction,Operational
07/07/2009,A,Wind Onshore,,52.5,2.5,Operational,Operational,Scotland,01/05/2006,05/05/2007
07/07/2019,B,EfW Incineration,,25,,Operational,Operational,England,,13/01/2014
07/07/2019,C,Landfill Gas,,3,,Operational,Operational,Wales,,01/01/1999
07/07/2019,D,Solar Photovoltaics,,49.9,,Planning Permission Granted,Awaiting Construction,England,,
07/07/2019,E,Wind Offshore,,970,,Planning Permission Refused,Application Refused,England,,
07/07/2019,F,Wind Onshore,,10,,Decommissioned,Decommissioned,England,,01/01/1993
07/07/2019,G,Battery,Stand-alone Storage,,,Operational,Operational,England,,01/01/2018""",
        "GB wind_onshore 52.5 2007 -, GB waste 25 2014 -, GB biomass 3 1999 -",
    ),
    "rte": (
        """nomInstallation;region;dateRaccordement;dateDeraccordement;dateMiseEnService;filiere;combustible;\
technologie;puisMaxInstallee;puisMaxRac;regime
A;Normandie;01/01/1984;;22/06/1984;Nucléaire;Uranium;Fission;1330000;1400000;En service
B;Bretagne;01/01/2021;;30/03/2022;Thermique non renouvelable;Gaz;Cycle combiné;446000;;En service
C;Grand Est;01/01/1981;;01/01/1981;Thermique non renouvelable;Charbon;Turbine à vapeur;595000;;En retrait provisoire
D;Occitanie;01/01/1982;;01/01/1982;Hydraulique;;Pompage turbinage;910000;;En service
E;Guadeloupe;01/01/2014;;01/01/2014;Thermique non renouvelable;;Photovoltaïque;2500.5;;En service
F;Bretagne;;;;Eolien;;Terrestre;120;;""",
        "FR nuclear 1330 1984 -, FR ccgt 446 2022 -, FR pumped_hydro 910 1982 -, Guadeloupe solar 2.5005 2014 -, "
        "FR wind_onshore 0.12 - -",
    ),
}


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (path := tmp_path / "plants.csv").write_text(text, encoding="utf-8")
        return path

    return saved


@pytest.fixture(scope="module")
def in_study(root):
    """What a study of 2020 takes from a list."""
    study = load_study(root / "config")

    def in_study(path, **options):
        fleet = study.system.fleet.model_copy(update={"lists": {"mine": PlantList(file=str(path), **options)}})
        problems = Problems()
        lists = read_lists(study.system.model_copy(update={"fleet": fleet}), study.technologies, ["DE"], problems)
        problems.refuse()
        return lists[0]

    return in_study


def described(plants):
    rows = plants[["zone", "technology", "capacity_mw", "build_year", "last_year"]].itertuples(index=False)
    return ", ".join(
        " ".join([zone or "-", kind, *(f"{value:g}".replace("nan", "-") for value in values)])
        for zone, kind, *values in rows
    )


def running_mw(plants, year=2020):
    return plants["capacity_mw"][~(plants["last_year"] < year) & ~(plants["build_year"] > year)].sum()


@pytest.mark.parametrize(
    ("file", "count", "total_mw", "runs_mw"),
    [
        ("gem_status.csv", 18, 9308.7, 6238.1),
        ("opsd_plants_de.csv", 24, 11045.9, 11045.9),
        ("kraftwerksliste.csv", 24, 11045.9, 11045.9),
    ],
)
def test_a_register_reads_alike_in_python_the_command_and_a_study(file, count, total_mw, runs_mw, in_study, capsys):
    assert main(["read", str(FILES / file), "--json"]) == 0
    printed = pd.DataFrame(json.loads(capsys.readouterr().out)["plants"]).astype({"last_year": float})
    for plants in (read_plants(FILES / file), printed):
        assert (len(plants), plants["build_year"].count()) == (count, count)
        assert (plants["capacity_mw"].sum(), running_mw(plants)) == pytest.approx((total_mw, runs_mw))
    for closing_years in (True, False):
        units = in_study(FILES / file, zones="DE", closing_years=closing_years).units
        assert units["capacity_mw"].sum() == pytest.approx(runs_mw)


@pytest.mark.parametrize("register", REGISTERS)
def test_each_public_register_gives_its_plants(register, saved):
    text, expected = REGISTERS[register]
    assert described(read_plants(saved(text))) == expected


@pytest.mark.parametrize("register", REGISTERS)
def test_the_command_takes_no_register_for_a_time_series(register, saved, capsys):
    text, expected = REGISTERS[register]
    assert main(["read", str(saved(text)), "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["plants"]) == len(expected.split(", "))


@pytest.mark.parametrize(
    "text",
    [
        "time,name,MW\n2024-01-01 00:00,A,5\n2024-01-01 00:00,B,6\n2024-01-01 01:00,A,5\n2024-01-01 01:00,B,7",
        "date,technology,capacity\n2024-01-01,wind,5\n2024-01-02,wind,6\n2024-01-03,wind,7",
        "Timestamp (UTC),unit,status,power\n2024-01-01 00:00,A,online,5\n2024-01-01 01:00,A,offline,0",
        "year,month,day,hour,fuel,MW\n2024,1,1,1,gas,5\n2024,1,1,2,gas,6",
        "when,type,power\n2024-01-01 00:00,wind,5\n2024-01-01 01:00,wind,6",
        "time,power\n2024-01-01 00:00,5\n2024-01-01 01:00,6",
    ],
)
def test_a_time_series_is_no_plant_list(text, saved):
    assert not is_plant_list(read_grid(saved(text), Reading()))


@pytest.mark.parametrize(
    ("status", "texts"),
    {
        "operating": "Operating|in operation|InBetrieb|En service|COMMISSIONED|(OP) Operating|befristete Marktrückkehr",
        "mothballed": "not operating|Non-operational|inactive|vorläufig stillgelegt|außer Betrieb",
        "reserve": "Sicherheitsbereitschaft|in Betrieb (Netzreserve)|standby|zeitl. gestreckte Stilllegung",
        "retired": "DECOMMISSIONED|Permanent Shutdown|closed|Arrêt définitif|stillgelegt|RE",
        "construction": "Under Construction|im Bau|commissioning|(TS) Construction complete",
        "planned": "pre-permit|announced|Application Submitted|Awaiting Construction|In Planung|en projet",
        "cancelled": "shelved - inferred 2 y|Canceled|Planning Permission Expired|Appeal Withdrawn|Abandoned",
        "unknown": "checked|operating soon|planned closure|to be retired in 2030|Planned outage|partly retired|35",
    }.items(),
)
def test_status_words(status, texts):
    assert {text: status_of(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), status)


@pytest.mark.parametrize(
    ("fuel", "technology", "expected"),
    [
        ("nicht biogener Abfall", "", "waste"),
        ("Biogas", "Gas turbine", "biomass"),
        ("Gas oil", "OCGT", "oil"),
        ("Wasserstoff", "Gas turbine", "hydrogen"),
        ("Other fuels", "Storage technologies", "storage"),
        ("Węgiel brunatny", "", "lignite"),
        ("Ciclo combinado", "", "ccgt"),
        ("Waste wood", "Biomass", "biomass"),
        ("oil", "ocgt", "ocgt"),
        ("gas", "ccgt_chp", "ccgt_chp"),
    ],
)
def test_the_fuel_decides_unless_the_technology_is_a_key_of_the_config(fuel, technology, expected, saved):
    assert read_plants(saved(f"fuel,technology,MW\n{fuel},{technology},1"))["technology"].tolist() == [expected]


MIXED = """name,country,fuel,capacity_mw,status,build_year
A,DE,coal,1,operating,2015
B,DE,coal,2,retired,1970
C,DE,coal,4,mothballed,1980
D,DE,coal,8,Netzreserve,1980
E,DE,coal,16,planned,
F,DE,coal,32,construction,2012
G,DE,coal,64,construction,2019
H,DE,coal,128,construction,2026
I,DE,coal,256,on ice,1990
J,DE,coal,,operating,1990
K,DE,coal,512,,1990
"""


def test_whatever_is_left_out_or_assumed_is_named(saved, caplog):
    with caplog.at_level(logging.WARNING):
        assert read_plants(saved(MIXED))["name"].tolist() == ["A", "G", "H", "K"]
    for told in (
        "retired in an unknown year: 1 plant with 2.0 MW, line 3",
        "out of service: 1 plant with 4.0 MW, line 4",
        "outside the market: 1 plant with 8.0 MW, line 5 ('Netzreserve')",
        "no start year still to come: 2 plants with 48.0 MW",
        "counted only from their start year: 2 plants with 192.0 MW",
        "unknown status: 1 plant with 256.0 MW, line 10 ('on ice')",
        "no capacity: 1 row, line 11",
        "their status is blank: 1 plant with 512.0 MW",
    ):
        assert told in caplog.text


def test_a_study_refuses_an_unknown_status_and_may_overrule_any(saved, in_study):
    with pytest.raises(InputError, match="line 10: status: unknown status 'on ice'"):
        in_study(saved(MIXED))
    units = in_study(saved(MIXED), status={"on ice": None}).units
    assert (running_mw(units), running_mw(units, 2026)) == (1 + 512, 1 + 512 + 128)
    units = in_study(saved(MIXED), status={"On Ice": "operating", "reserve": "operating", "construction": None}).units
    assert running_mw(units, 2026) == 1 + 512 + 256 + 8


def test_a_study_keeps_the_meanings_that_its_config_gives_to_words(saved, in_study):
    path = saved("name,zone,fuel,capacity_mw,build_year\nA,DE,Erdgas,1,2000\nB,DE,Fossil Gas,2,2000\nC,DE,Gaz,4,2000")
    units = in_study(path, rename={"Erdgas": "ccgt", "fossil_gas": None}).units
    assert dict(zip(units["technology"], units["capacity_mw"], strict=True)) == {"ccgt": 1, "ocgt": 4}


def test_renaming_a_fuel_replaces_the_guess_but_not_a_stated_machine(saved, in_study, caplog):
    path = saved("fuel,type,MW\nNatural gas,,1\nNatural gas,Gas turbine,2\nPeat,Steam turbine,4")
    units = in_study(
        path, zones="DE", build_year=2000, rename={"natural gas": "ccgt", "peat": "lignite", "x": "oil"}
    ).units
    assert units["technology"].tolist() == ["ccgt", "ocgt", "lignite"]
    assert "changes no plant: 'x'" in caplog.text
    assert "taken as" not in caplog.text
    read_plants(path)
    assert "taken as ocgt, since only their fuel is given: 1 plant" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "name,MW,Stand der Dinge\nA,1,in Betrieb\nB,2,stillgelegt",
        "name,p_nom,active\nA,1,True\nB,2,False",
        "name,MW,Operational\nA,1,yes\nB,2,no",
        "name,MW,retired\nA,1,no\nB,2,yes",
    ],
)
def test_a_status_is_found_under_any_header(text, saved):
    assert read_plants(saved(text))["name"].tolist() == ["A"]


def test_a_column_that_may_hold_closing_years_is_not_dropped_in_silence(saved, caplog):
    read_plants(saved("name,MW,Year of final shutdown\nA,1,2010"))
    assert "Year of final shutdown: the column is not used; if it is meant as 'last_year'" in caplog.text


def test_a_sheet_of_cancelled_units_has_none_that_run(tmp_path):
    table = pd.DataFrame({"Plant Name": ["A", "B"], "Net Summer Capacity (MW)": [5, 6]})
    table.to_excel(tmp_path / "eia.xlsx", sheet_name="Canceled or Postponed", index=False)
    with pytest.raises(InputError, match="no plant is known to run"):
        read_plants(tmp_path / "eia.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "1985",
        "1985.0",
        "1985,0",
        "1.985",
        "23.07.1985",
        "7/23/1985",
        "1985-07-23 00:00:00",
        "19850723",
        "07.1985",
        "Jul-85",
        "23.07.85",
        "31251",
        "ca. 1985",
        "1985/86",
        "1985-1992",
        "Q3 1985",
    ],
)
def test_a_year_may_be_a_date_or_text(text, saved):
    assert read_plants(saved(f"name;capacity_mw;commissioned\nA;1;{text}"))["build_year"].tolist() == [1985]


@pytest.mark.parametrize("text", ["19x5", "85", "19855", "-1985", "2985"])
def test_a_mistyped_year_is_refused(text, saved):
    with pytest.raises(InputError, match=f"line 3: build_year: '{text}' is not a year"):
        read_plants(saved(f"name,capacity_mw,build_year\nA,1,1990\nB,1,{text}"))


@pytest.mark.parametrize(
    ("text", "unit", "told"),
    [
        ("name,Gross capacity (MW),Capacity (MW),Net capacity (MW)\nA,3,2.7,2.5", None, "the net capacity 'Net"),
        ("name,Gross capacity [kW]\nA,2500", None, "the gross capacity"),
        ("name,Leistung in kWp\nA,2500", None, ""),
        ("name,Capacity (MWh),Power (MW)\nA,10,2.5", None, ""),
        ("name,capacity,unit\nA,2500,kW", None, "as the column 'unit' says"),
        ("name,Net capacity in 2023 (MW),Gross capacity (MW)\nA,2.5,3", None, "the net capacity"),
        ("All capacities in kW\nname,capacity\nA,2500", None, "read as kW, as the title says"),
        ("name,capacity\nA,2500", "kW", ""),
        ("name,capacity\nA,2.5", None, "states no unit, and is read as MW"),
    ],
)
def test_the_capacity_is_net_and_in_mw_and_the_choice_is_told(text, unit, told, saved, caplog):
    assert read_plants(saved(text), Reading(unit=unit))["capacity_mw"].tolist() == [2.5]
    assert told in caplog.text


def test_totals_by_year_cannot_be_added_up_by_a_study(saved, in_study):
    kinds = ("Fossil Gas", "Fossil Oil", "Fossil Hard coal")
    path = saved("zone,year,technology,MW\n" + "".join(f"DE,{y},{k},100\n" for y in (2019, 2020) for k in kinds))
    with pytest.raises(InputError, match="unknown technology"):
        in_study(path)
    assert running_mw(in_study(path, where={"year": "2020"}).units) == 300
