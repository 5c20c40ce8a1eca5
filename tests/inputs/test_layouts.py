"""Ways of laying out time, each written from a known truth and read back, across both changes of the clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.series import read_series

CHANGES = {
    "Europe/Berlin": ("2024-03-31", "2024-10-27"),
    "Europe/London": ("2023-03-26", "2023-10-29"),
    "Europe/Helsinki": ("2021-03-28", "2021-10-31"),
    "America/Chicago": ("2016-03-13", "2016-11-06"),
    "Australia/Sydney": ("2024-10-06", "2024-04-07"),
}


@dataclass
class Step:
    """One interval, with the names that markets give it."""

    start: pd.Timestamp
    minutes: int
    value: float

    @property
    def end(self):
        return self.start + pd.Timedelta(minutes=self.minutes)

    @property
    def count(self):
        """Its number among the intervals since midnight, from 1."""
        return (self.start - self.start.normalize()) // pd.Timedelta(minutes=self.minutes) + 1

    @property
    def ending(self):
        """Its end on the clock that it starts on, up to 24:00."""
        return "{:02}:{:02}".format(*divmod(60 * self.start.hour + self.start.minute + self.minutes, 60))

    @property
    def quarter(self):
        return self.start.minute // self.minutes + 1

    def marked(self, first, repeat):
        is_twice = any((self.start + pd.Timedelta(hours=h)).hour == self.start.hour for h in (-1, 1))
        return (first if self.start.dst() else repeat) if is_twice else ""

    def __format__(self, spec):
        return format(self.start, spec)


def steps_around(day, zone, minutes=60, before=1, after=1):
    first, end = (pd.Timestamp(day) + pd.Timedelta(days=d) for d in (-before, after + 1))
    times = pd.date_range(first, end, freq=f"{minutes}min", tz=zone, inclusive="left")
    values = np.random.default_rng(len(times)).uniform(-50, 900, len(times)).round(2)
    return [Step(time, minutes, value) for time, value in zip(times, values.tolist(), strict=True)]


def assert_same(found, steps, factor=1):
    assert list(found.index) == [step.start for step in steps]
    np.testing.assert_allclose(found, [step.value * factor for step in steps], rtol=1e-12)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("layouts") / "file.csv"

    def read(lines, **options):
        path.write_text("\n".join(lines), encoding="utf-8")
        return read_series(path, Reading(**options))

    return read


HOURLY = {
    "date;hour": lambda s: f"{s:%Y-%m-%d};{s.count}",
    "Datum;Stunde": lambda s: f"{s:%d.%m.%Y};{s.count - 1}",
    "Date;Heure": lambda s: f"{s:%d/%m/%Y};{s.start.hour}",
    "Fecha;Hora": lambda s: f"{s:%d/%m/%Y};{s.start.hour + 1}",
    "Data;Ora": lambda s: f"{s:%Y%m%d};{s.count}",
    "Den;Hodina": lambda s: f"{s:%d.%m.%Y};{s.count}.0",
    "Dato;Time": lambda s: f"{s:%d.%m.%Y};{s.count}",
    "Data;Godzina": lambda s: f"{s:%Y%m%d};{s.start.hour + 1}{s.marked('', 'A')}",
    "day;product": lambda s: f"{s:%Y-%m-%d};H{s.count:02}",
    "ημέρα;ώρα": lambda s: f"{s:%Y-%m-%d};{s.count}",
    "Delivery day;Hour": lambda s: f"{s:%Y-%m-%d};{s.start.hour + 1}{s.marked('a', 'b')}",
    "Date;Hr_End": lambda s: f"{s:%m/%d/%Y};{s.start.hour + 1:02}{s.marked('', 'X')}",
    "TradeDate;HE": lambda s: f"{s:%m/%d/%Y};HE{s.start.hour + 1}",
    "date;Hour Beginning": lambda s: f"{s:%Y-%m-%d};{s.start.hour}{s.marked('A', 'B')}",
    "Date (HE)": lambda s: f"{s:%m/%d/%Y} {s.start.hour + 1:02}{s.marked('', '*')}",
    "when": lambda s: f"{s:%d.%m.%Y %H} - {s.end:%H}",
    ";Hours": lambda s: f"{s:%d-%m-%Y;%H}\xa0-\xa0{s.end:%H}",
    "date;block": lambda s: f"{s:%Y-%m-%d};{s.start.hour}-{s.start.hour + 1}",
    "date;slot": lambda s: f"{s:%Y-%m-%d;%H}h-{s.start.hour + 1:02}h",
    "Jahr;Monat;Tag;Stunde": lambda s: f"{s:%Y;%m;%d};{s.count}",
    "YEAR;MO;DY;HR": lambda s: f"{s:%Y};{s.start.month};{s.start.day};{s.start.hour}",
    "Día;Mes;Año;Hora": lambda s: f"{s:%d;%b;%Y};{s.count}",
    "year;doy;hour": lambda s: f"{s:%Y;%j};{s.start.hour}",
    "Year;Date;Hour": lambda s: f"{s:%Y;%d.%m.};{s.count}",
    "month-day;year;hour": lambda s: f"{s:%m-%d;%Y};{s.count}",
    "month;day;hour": lambda s: f"{s:%Y-%m;%d};{s.count}",
    "year;week;weekday;hour": lambda s: f"{s:%G;%V;%u};{s.count}",
    "date;hour ending": lambda s: f"{s:%Y-%m-%d};{s.count:02}:00",
    "date;from;to": lambda s: f"{s:%Y-%m-%d};{s.start.hour};{s.start.hour + 1}",
    "metai;mėnuo;diena;valanda": lambda s: f"{s:%Y;%m;%d};{s.count}",
}
ANY_STEP = {
    "date;period": lambda s: f"{s:%Y-%m-%d};{s.count}",
    "date;interval": lambda s: f"{s:%Y-%m-%d};{s.count - 1}",
    "date;time": lambda s: f"{s:%Y-%m-%d;%H:%M}",
    "date;hhmm": lambda s: f"{s:%Y-%m-%d;%H%M}",
    "date;zeit": lambda s: f"{s:%Y%m%d;%H%M%S}",
    "dato;tid": lambda s: f"{s:%d.%m.%Y;%H.%M}",
    "date;time of day": lambda s: f"{s:%Y-%m-%d};{(s.start.hour + s.start.minute / 60) / 24:.9f}",
    "date;range": lambda s: f"{s:%Y-%m-%d;%H:%M}-{s.ending}",
    "Datum;von;bis": lambda s: f"{s:%d.%m.%Y;%H}{s.marked('A', 'B')}:{s:%M};{s.end:%H:%M}",
    "date;Hour Ending;DSTFlag": lambda s: f"{s:%m/%d/%Y};{s.ending};{s.marked('N', 'Y') or 'N'}",
    "date;time;is_dst": lambda s: f"{s:%Y-%m-%d;%H:%M};{bool(s.start.dst())}",
    "Hour Ending": lambda s: f"{s:%m/%d/%Y} {s.ending}{s.marked('', ' DST')}",
    "IntervalEnd": lambda s: f"{s.end:%Y-%m-%d %H:%M}",
    "period_end": lambda s: f"{s.start.tz_localize(None) + pd.Timedelta(minutes=s.minutes):%Y-%m-%d %H:%M}",
    "timestamp": lambda s: f"{s:%Y-%m-%d} {s.ending}",
    "day;time": lambda s: f"{s:%Y-%m-%d};{s.ending.replace('24:', '00:')}",
    "Local Time at End of Hour;UTC Time at End of Hour": lambda s: f"{s.end:%F %R};{s.end.tz_convert('UTC'):%F %R}",
    "year;month;day;hour;minute": lambda s: f"{s:%Y;%m;%d;%H;%M}",
    "anno;mese;giorno;orario": lambda s: f"{s:%Y;%m;%d;%H:%M}",
    "year;date": lambda s: f"{s:%Y;%d %b %H:%M}",
}
WITHIN_HOURS = {
    "date;hour;quarter": lambda s: f"{s:%Y-%m-%d};{(s.count - 1) * s.minutes // 60 + 1};{s.quarter}",
    "date;hour;minute": lambda s: f"{s:%Y-%m-%d};{s.start.hour + 1};{s.start.minute}",
    "date;hour ending;minute": lambda s: f"{s:%Y-%m-%d};{s.start.hour + 1};{s.start.minute + s.minutes}",
    "date;Delivery Hour;Delivery Interval;Repeated Hour Flag": (
        lambda s: f"{s:%m/%d/%Y};{s.start.hour + 1};{s.quarter};{s.marked('N', 'Y') or 'N'}"
    ),
    "Data;Ora;Periodo": lambda s: f"{s:%Y%m%d};{(s.count - 1) * s.minutes // 60 + 1};{s.count}",
    "time;quarter": lambda s: f"{s:%Y-%m-%d %H}:00;Q{s.quarter}",
    "date;hours": lambda s: f"{s:%Y-%m-%d};{s.start.hour + s.start.minute / 60}",
}
DOWN = [
    (header, row, minutes)
    for layouts, minutes in ((HOURLY, [60]), (ANY_STEP, [60, 30, 15]), (WITHIN_HOURS, [30, 15]))
    for header, row in layouts.items()
]


@pytest.mark.parametrize("season", [0, 1], ids=["forward", "back"])
@pytest.mark.parametrize(("header", "row", "minutes"), DOWN, ids=[layout[0] for layout in DOWN])
@settings(max_examples=3, phases=[Phase.generate])
@given(zone=st.sampled_from(list(CHANGES)), before=st.integers(1, 2), after=st.integers(0, 1), data=st.data())
def test_times_down_the_rows_come_back(read, header, row, minutes, season, zone, before, after, data):
    steps = steps_around(CHANGES[zone][season], zone, data.draw(st.sampled_from(minutes)), before, after)
    if data.draw(st.booleans()):
        lines = [f"{header};load", *(f"{row(step)};{step.value}" for step in steps)]
        assert_same(read(lines, timezone=zone).pick(), steps)
    else:
        rows = [f"{row(step)};{area};{step.value * k}" for step in steps for area, k in (("north", 1), ("south", 2))]
        assert_same(read([f"{header};area;load", *rows], timezone=zone).pick("south"), steps, 2)


def by_count(words, minutes):
    count = 25 * 60 // minutes
    return [words.format(n) for n in range(1, count + 1)], lambda s: words.format(s.count)


def by_clock(zone, name, minutes):
    """The columns of the longest day, which hold all others."""
    return list(map(name, steps_around(CHANGES[zone][1], zone, minutes, 0, 0))), name


ACROSS = {
    "1 to 25": lambda zone: (60, *by_count("{}", 60)),
    "H01": lambda zone: (60, *by_count("H{:02}", 60)),
    "1 to 50": lambda zone: (30, *by_count("{}", 30)),
    "Q1 to Q100": lambda zone: (15, *by_count("Q{}", 15)),
    "Hour 3A": lambda zone: (60, *by_clock(zone, lambda s: f"Hour {s.start.hour + 1}{s.marked('A', 'B')}", 60)),
    "Hour 3A Q1": lambda zone: (
        15,
        *by_clock(zone, lambda s: f"Hour {s.start.hour + 1}{s.marked('A', 'B')} Q{s.quarter}", 15),
    ),
    "02-03": lambda zone: (60, *by_clock(zone, lambda s: f"{s:%H}-{s.ending[:2]}{s.marked('a', 'b')}", 60)),
    "00:30 to 24:00": lambda zone: (30, *by_clock(zone, lambda s: s.ending + s.marked("", "*"), 30)),
    "00:00 to 23:45": lambda zone: (15, *by_clock(zone, lambda s: f"{s:%H:%M}{s.marked('', 'b')}", 15)),
}


@pytest.mark.parametrize("season", [0, 1], ids=["forward", "back"])
@pytest.mark.parametrize("layout", ACROSS)
@settings(max_examples=4, phases=[Phase.generate])
@given(zone=st.sampled_from(list(CHANGES)), areas=st.booleans(), newest_first=st.booleans())
def test_hours_across_the_columns_come_back(read, layout, season, zone, areas, newest_first):
    minutes, labels, name = ACROSS[layout](zone)
    steps, days = steps_around(CHANGES[zone][season], zone, minutes, 2, 1), {}
    for step in steps:
        label = name(step)
        label = label if label in labels else next(x for x in labels if x.replace("A", "").replace("a", "") == label)
        days.setdefault(f"{step:%Y-%m-%d}", {})[label] = step.value
    rows = [
        ",".join([day, *area, *(str(k * values[x]) if x in values else "" for x in labels), str(sum(values.values()))])
        for day, values in sorted(days.items(), reverse=newest_first)
        for area, k in (((["north"], 2), (["south"], 1)) if areas else (([], 1),))
    ]
    series = read(["Prices", ",".join(["date", *["area"] * areas, *labels, "Total"]), *rows], timezone=zone)
    assert list(series.values) == (["north", "south"] if areas else ["value"])
    assert_same(series.pick("south" if areas else None), steps)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27", "2024-06-05"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_one_day_is_dated_by_its_title(read, day, minutes):
    steps, date = steps_around(day, "Europe/Madrid", minutes, 0, 0), f"{pd.Timestamp(day):%d/%m/%Y}"
    names = [str(s.count) if minutes == 60 else f"H{(s.count + 3) // 4}Q{s.quarter}" for s in steps]
    values = ";".join(f"{s.value:8.2f}".replace(".", ",") for s in steps)
    title = f"OMIE - Mercado de electricidad;Fecha Emisión :01/02/2024 - 13:23;;{date};Precio del mercado diario;;"
    series = read([title, "", f";{';'.join(names)};", f"Precio (Cent/kWh);{values};", f"Energía (MWh);{values};", ";;"])
    assert_same(series.pick(kind="price"), steps, 10)
    assert_same(series.pick(kind="power"), steps, 60 / minutes)
    title = f"Day-ahead results for {day}"
    down = read(
        [title, "Period,price", *(f"{s.count},{s.value}" for s in steps)], timezone="Europe/Madrid", stamps="end"
    )
    assert_same(down.pick(), steps)
    assert f"{day} is taken from the title" in down.notes[0]
    omie = read(["MARGINALPDBC;", *(f"{s:%Y;%m;%d};{s.count};0;{s.value};" for s in steps), "*"])
    assert_same(omie.pick("Spain", "price"), steps)


@pytest.mark.parametrize("day", CHANGES["Europe/Berlin"])
def test_days_across_the_columns_come_back(read, day):
    steps = steps_around(day, "Europe/Berlin", 60, 2, 2)
    table = pd.Series({(s.count, f"{s:%d.%m.%Y}"): s.value for s in steps}).unstack().rename_axis("Hour")
    table.loc["Average"] = table.mean()
    assert_same(read(table.to_csv().splitlines(), timezone="Europe/Berlin").pick(), steps)


def test_several_series_side_by_side_in_one_row(read):
    hours, days = range(1, 25), ["2024-01-13", "2024-01-14"]
    rows = [",".join([day, *(str(100 * k + h) for k in (d, d + 5) for h in hours)]) for d, day in enumerate(days)]
    within = ",".join(["date", *(f"{name}_h{h}" for name in ("price", "volume") for h in hours)])
    above = [",price" + "," * 24 + "volume", ",".join(["date", *map(str, [*hours, *hours])])]
    for header in ([within], above):
        values = read([*header, *rows], timezone="UTC").values
        assert values["price"].tolist() == [100 * d + h for d in (0, 1) for h in hours]
        assert (values["volume"] - values["price"] == 500).all()


def test_a_row_of_units_under_the_hours(read):
    lines = [",".join(["date", *(f"H{h}" for h in range(1, 25))]), ",GW" * 24, "2024-01-13" + ",1.5" * 24]
    assert read(lines, timezone="UTC").pick(kind="power").tolist() == [1500] * 24


def test_rows_of_days_without_dates_need_their_start(read):
    lines = [",".join(f"H{h}" for h in range(1, 25)), *(",".join(map(str, range(k, k + 24))) for k in (100, 124))]
    with pytest.raises(InputError, match=r"hours run across the columns.*--start"):
        read(lines, timezone="UTC")
    series = read(lines, start="2024-05-06T00:00Z").pick()
    assert (series.index[0], series.tolist()) == (pd.Timestamp("2024-05-06", tz="UTC"), list(range(100, 148)))


def test_numbered_columns_that_are_series_stay_series(read):
    def lines(times, names):
        return [",".join(["time", *names]), *(",".join([time, *["7.5"] * len(names)]) for time in times)]

    hours, days = [f"2024-01-13T0{h}:00Z" for h in range(4)], [f"2024-01-1{d}" for d in range(3, 7)]
    numbers = [str(n) for n in range(1, 51)]
    assert read(lines(hours, numbers[:24])).values.shape == (4, 24)
    assert read(lines(days, numbers), timezone="UTC").values.shape == (4, 50)
    assert "if each is a series, give --step-minutes 1440" in read(lines(days, numbers[:24]), timezone="UTC").notes[0]
    assert read(lines(days, numbers[:24]), timezone="UTC", step_minutes=1440).values.shape == (4, 24)
    unknown = lines(days, [f"V{n}" for n in numbers[:24]])
    assert "if they are the parts of a day, give --step-minutes" in read(unknown, timezone="UTC").notes[0]
    assert read(unknown, timezone="UTC", step_minutes=60).values.shape == (96, 1)


def test_rows_that_only_hold_the_place_of_an_absent_hour(read):
    steps = steps_around("2024-03-31", "Europe/Oslo")
    rows = [f"{s:%d-%m-%Y;%H} - {s.end:%H};{s.value}" for s in steps]
    rows.insert(26, "31-03-2024;02 - 03;")
    assert_same(read([";Hours (CET);SYS", *rows]).pick(), steps)
    days = [[str(s.value) for s in steps if s.start.day == day] for day in (30, 31, 1)]
    rows = [
        ",".join([day, *v, *"00"][:26]) for day, v in zip(("2024-03-30", "2024-03-31", "2024-04-01"), days, strict=True)
    ]
    assert_same(read([",".join(["date", *by_count("H{}", 60)[0]]), *rows], timezone="Europe/Oslo").pick(), steps)


def test_marks_settle_the_repeated_hour_in_any_order(read):
    steps = steps_around("2016-11-06", "America/Chicago")
    rows = [f"{s:%m/%d/%Y},{s.ending},{s.marked('N', 'Y') or 'N'},HB_WEST,{s.value}" for s in steps]
    rows[25], rows[26] = rows[26], rows[25]
    header = "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price"
    assert_same(read([header, *rows]).pick(), steps)
    backwards = [f"{s:%Y-%m-%d},{s.ending},{s.marked('N', 'Y') or 'N'},{s.value}" for s in reversed(steps)]
    assert_same(read(["date,Hour Ending,DSTFlag,x", *backwards], timezone="America/Chicago").pick(), steps)
    del rows[26]
    assert read([header, *rows]).values.iloc[25:27, 0].fillna(0).tolist() == [0, steps[26].value]
    rows = [f"{s:%Y-%m-%d},{25 if s.marked('', 'B') else s.start.hour + 1},{s.value}" for s in steps]
    assert_same(read(["OPR_DT,OPR_HR,load", *rows], timezone="America/Chicago").pick(), steps)


@pytest.mark.parametrize("day", CHANGES["Europe/Berlin"])
@pytest.mark.parametrize("hour", [lambda s: s.count, lambda s: s.start.hour + 1])
def test_numbered_hours_tell_whether_cet_means_the_local_clock(read, day, hour):
    for zone in ("Europe/Berlin", "+01:00"):
        steps = steps_around(day, zone)
        assert_same(read(["date,hour (CET),x", *(f"{s:%Y-%m-%d},{hour(s)},{s.value}" for s in steps)]).pick(), steps)


def test_a_date_only_on_the_first_row_of_its_day_and_daily_totals(read):
    steps = steps_around("2024-01-14", "UTC")
    rows = [f"{s:%Y-%m-%d}" * (s.count == 1) + f",{s.count},{s.value}" + "\n,Total,1" * (s.count == 24) for s in steps]
    assert_same(read(["date,hour,x", *rows], timezone="UTC").pick(), steps)


def test_a_market_that_goes_over_from_hours_to_quarter_hours(read):
    steps = steps_around("2025-09-30", "UTC", 60, 1, 0) + steps_around("2025-10-01", "UTC", 15, 0, 0)
    series = read(["date,period,x", *(f"{s:%Y-%m-%d},{s.count},{s.value}" for s in steps)], timezone="UTC")
    assert series.pick().tolist() == [s.value for s in steps for _ in range(s.minutes // 15)]


def test_dates_without_a_year_take_that_of_the_title_or_are_refused(read):
    steps = steps_around("2030-01-02", "UTC")
    lines = ["Date,Hour,1982,1983", *(f"{s:%d.%m.},{s.count},0,{s.value}" for s in steps)]
    series = read(["Target Year,2030,,", *lines], timezone="UTC")
    assert_same(series.pick("1983"), steps)
    assert "2030 is taken from the title" in series.notes[0]
    with pytest.raises(InputError, match=r"the dates have no year.*--start"):
        read(lines, timezone="UTC")


@pytest.mark.parametrize("day", CHANGES["Europe/Berlin"])
def test_quarters_across_the_columns_and_hours_that_run_on(read, day):
    steps = steps_around(day, "Europe/Berlin", 15)
    hours = [steps[k : k + 4] for k in range(0, len(steps), 4)]
    rows = [f"{four[0]:%Y-%m-%d},{k}," + ",".join(str(s.value) for s in four) for k, four in enumerate(hours, 1)]
    for header in ("Q1,Q2,Q3,Q4", ":00,:15,:30,:45"):
        assert_same(read([f"date,hour,{header}", *rows], timezone="Europe/Berlin").pick(), steps)


def test_reports_that_close_with_a_count_and_real_time_ends(read):
    rows = [f'"D","01/13/2024","{h:02}",{node},{h * node}' for h in range(1, 25) for node in (1, 2)]
    series = read(['"H","Date","Hour Ending","Location ID","LMP"', *rows, '"T","48 lines"'], timezone="UTC")
    assert (series.pick("LMP | 2").tolist(), series.units["LMP | 2"]) == (list(range(2, 49, 2)), "USD")
    steps = steps_around("2024-01-13", "America/New_York", 5, 0, 0)
    rows = [f"{s.end:%m/%d/%Y %H:%M:%S},WEST,61752,{s.value}" for s in steps]
    assert_same(read(["Time Stamp,Name,PTID,LBMP ($/MWHr)", *rows]).pick(kind="price"), steps)


def test_the_hours_of_a_year(read):
    series = read(["year,hour,x", *(f"2023,{h},{h / 2}" for h in range(1, 8761))], timezone="UTC").pick()
    assert (series["2023-02-01 00:00"], len(series)) == ((31 * 24 + 1) / 2, 8760)


def test_countries_and_quantities_are_not_taken_for_parts_of_the_time(read):
    hourly = read(["time,HR,SP,MO", "2024-01-13T00:00Z,1830,41.5,77", "2024-01-13T01:00Z,1790,40,91"])
    assert list(hourly.values) == ["HR", "SP", "MO"]
    daily = read(["date,hours,x", "2024-01-13,3.5,1", "2024-01-14,7.25,2"], timezone="UTC")
    assert (daily.step_h, daily.pick("hours").tolist()) == (24, [3.5, 7.25])


def day_of(hours, date="2024-01-13", header="date,hour,x"):
    return [header, *(f"{date},{hour},{k}.5" for k, hour in enumerate(hours))]


@pytest.mark.parametrize(
    ("lines", "zone", "message"),
    [
        (
            day_of(range(1, 26), "2024-10-27"),
            "UTC",
            "line 26: hour: '25' lies beyond the end of 2024-10-27.*--timezone",
        ),
        (day_of(range(25)), "Europe/Berlin", "line 26: hour: '24' lies beyond the end of 2024-01-13"),
        (day_of(range(1, 25), "2024-03-31"), "Europe/Berlin", "does not exist in Europe/Berlin.*--timezone"),
        (day_of(range(1, 13)), "UTC", "hour 1 may start or end at 01:00; give --stamps"),
        (day_of([*range(1, 24), "late"]), "UTC", "line 25: hour: 'late' is not the number of an hour"),
        (day_of(range(1, 31), header="date,period,x"), "UTC", "fill no day.*--step-minutes"),
        (day_of([f"t{h}z" for h in range(24)] * 2, header="date,what,x"), "UTC", "seem to be the parts of a day"),
        (day_of([7, 3, 11], header="date,what,x"), "UTC", "no column that gives a time of day.*--time-column"),
        (["year,month,day,hour,x", "2023,2,29,0,1", "2023,2,29,1,2"], "UTC", "line 2: year: '2023-2-29' is not a date"),
    ],
)
def test_a_refusal_names_its_cause(read, lines, zone, message):
    with pytest.raises(InputError, match=message):
        read(lines, timezone=zone)


def test_a_guess_about_time_is_printed(read):
    assert "do not show how" in read(day_of(range(1, 25), "2024-10-27"), timezone="Europe/Berlin").notes[0]
    assert "do not show how" in read(day_of([1, 2, *range(4, 24)], "2024-03-31"), timezone="Europe/Berlin").notes[0]
    rows = [f"{s.end:%Y-%m-%d %H:%M},{s.value}" for s in steps_around("2024-01-14", "UTC")]
    assert "if they are the ends, give --stamps end" in read(["time,x", *rows], timezone="UTC").notes[0]
    named = read(day_of([0, 1, 2], header="date,what,x"), timezone="UTC", time_column="what", step_minutes=60)
    assert (named.step_h, named.pick().tolist()) == (1, [0.5, 1.5, 2.5])
