"""A project's life as JSON and as a table for the terminal."""

import math
import textwrap

from firmcap.cli import Output
from firmcap.cli.business_case import cost_caveats
from firmcap.config.valuation import Project, ValuationConfig
from firmcap.study.valuation import Site
from firmcap.valuation.life import MONEY, Life
from firmcap.valuation.plant import plant_of

_HEADINGS = {
    "spot_margin": "spot margin",
    "capacity_payment": "capacity pay",
    "payback": "payback",
    "income": "income",
    "income_min": "worst weather",
    "income_max": "best weather",
}


def life_answer(life: Life, at_cost: Life, site: Site, project: Project, config: ValuationConfig) -> Output:
    """`at_cost` is the same life in a market whose offers are all at variable cost."""
    plant, technology = plant_of(project, config), config.technologies[project.technology]
    lifetime = getattr(technology, config.cost_case).lifetime_years
    years, chosen = life.by_year.iloc[:lifetime], life.summary.loc[config.cost_case].to_dict()
    lower = at_cost.summary["npv"][config.cost_case]
    bracket = (
        f"With all offers at variable cost, the NPV is {lower / plant.power_mw / 1e3:z,.0f} EUR/kW. That is the market "
        "which the study's investors expect. Where the table shows much more, they have built too little storage for "
        "its prices, and more storage would bring the NPV down towards this figure."
    )
    notes = [bracket, *_caveats(life, site, int(years.index[-1])), *cost_caveats(project, config)]
    data = {
        "technology": project.technology,
        "power_mw": plant.power_mw,
        "energy_mwh": plant.energy_mwh,
        "zone": site.zone,
        "first_year": site.year,
        "cost_case": config.cost_case,
        **{name if name in ("chance_of_loss", "irr") else f"{name}_eur": value for name, value in chosen.items()},
        "npv_at_cost_eur": lower,
        "cost_cases": life.summary.to_dict("index"),
        "years": years[[*MONEY, "income", "income_min", "income_max", "energy_share", "derating"]].to_dict("index"),
        "caveats": notes,
    }
    size = f"{plant.power_mw:g} MW" + (f" and {plant.energy_mwh:g} MWh" if plant.energy_mwh else "")
    per_kw = (years[list(_HEADINGS)] / plant.power_mw / 1e3).rename(columns=_HEADINGS).map("{:z.1f}".format)
    shares = {
        name: years[column].map("{:.0%}".format) for name, column in (("energy", "energy_share"), ("firm", "derating"))
    }
    cases = life.summary.drop(columns=["chance_of_loss", "irr"]).div(plant.power_mw * 1e3).map("{:z,.0f}".format)
    cases = cases.set_axis(["investment", "NPV", "its error", "10% below", "10% above"], axis=1).assign(
        **{"chance of loss": life.summary["chance_of_loss"].map("{:.0%}".format)},
        IRR=life.summary["irr"].map(lambda rate: "none" if math.isnan(rate) else f"{rate:.1%}"),
    )
    lines = [
        f"{technology.label}, {size}, in {site.zone} from {site.year}, under {site.outcome.attrs['scenario']}",
        "",
        "EUR per kW and year, as means over the weather",
        per_kw.assign(**shares).reset_index().to_string(index=False),
        "",
        "EUR per kW, by cost case",
        cases.rename_axis(None).to_string(),
        "",
        *(textwrap.fill(note, 110, subsequent_indent="  ") for note in notes),
    ]
    return Output(data, "\n".join(lines))


def _caveats(life: Life, site: Site, last_year: int) -> list[str]:
    known = life.samples.index.get_level_values("price_year")
    count = life.samples.index.droplevel("year").unique().size // known.nunique()
    notes = [
        f"Prices are those of the agents' day-ahead market on the fleets of the {site.outcome.attrs['model']}, in "
        f"{count} weather year{'s' * (count > 1)} for each year (--weather-years). The project foresees them, does not "
        "move them, and sells no reserve.",
        "The spread of the NPV is that of weather and outages alone, not of fuel prices or of what others build.",
    ]
    if last_year > known.max():
        notes.append(
            f"The study ends in {known.max()}, so the years to {last_year} repeat its prices and capacity price."
        )
    return notes
