"""Which rules of a central buyer bear on which model. Outputs name those that do not, and the manual has the table."""

import logging
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from firmcap.config.design import Design, Rules
from firmcap.market.mechanisms import mechanism_of

logger = logging.getLogger(__name__)

MODELS = ("planner", "equilibrium", "agents", "clear")


class Rule(NamedTuple):
    title: str
    keys: tuple[str, ...]
    in_force: Callable[[Rules], object]
    idle: Mapping[str, str] = {}
    """By model in which the rule cannot matter, why. Every other model honours it."""


def _with_foresight(reason: str) -> dict[str, str]:
    return dict.fromkeys(("planner", "equilibrium"), reason)


_IN_THE_BIDS = {"clear": "it is part of the bids"}

RULES = (
    Rule(
        "demand curve",
        ("demand_curve", "demand_curve_width", "net_cone", "expected_scarcity_h"),
        lambda r: r.demand_curve or r.demand_curve_width,
    ),
    Rule("cap on the price", ("new_cap",), lambda r: r.new_cap),
    Rule(
        "cap on what existing units are paid",
        ("existing_cap", "existing_cap_on"),
        lambda r: r.existing_cap is not None and r.existing_cap_on == "payment",
    ),
    Rule(
        "cap on what existing units bid",
        ("existing_cap", "existing_cap_on"),
        lambda r: r.existing_cap is not None and r.existing_cap_on == "bid",
        _with_foresight("a unit foresees the price, and closes before the auction if it needs more"),
    ),
    Rule(
        "pay-as-bid",
        ("pricing", "bid_mark_up"),
        lambda r: r.pricing == "pay_as_bid",
        _with_foresight("every winner foresees the clearing price, and bids it"),
    ),
    Rule(
        "contract length",
        ("contract_years", "contract_years_of"),
        lambda r: True,
        _with_foresight("what is built gets the price for new units in each year, and takes it as certain")
        | _IN_THE_BIDS,
    ),
    Rule(
        "lead time",
        ("lead_years",),
        lambda r: r.lead_years is not None,
        _with_foresight("builders foresee the auction, and start in time") | _IN_THE_BIDS,
    ),
    Rule(
        "strike price",
        ("strike_price", "strike_factor", "strike_efficiency", "strike_adder", "strike_floor", "empty_store_risk"),
        lambda r: (r.strike_price, r.strike_factor) != (None, None),
        _IN_THE_BIDS,
    ),
    Rule("stop-loss", ("stop_loss",), lambda r: r.stop_loss, _IN_THE_BIDS),
    Rule(
        "penalty",
        ("penalty_price", "penalty_hours", "penalty_limit"),
        lambda r: r.penalty_price or r.penalty_hours,
        _IN_THE_BIDS,
    ),
    Rule("CO2 limit", ("co2_limit_g_per_kwh", "co2_limit_kg_per_kw"), lambda r: r.co2_limit_g_per_kwh is not None),
    Rule("derating by table", ("derating", "derating_table", "storage_derating"), lambda r: r.derating == "table"),
    Rule("imports off the target", ("foreign", "entry_mw"), lambda r: r.foreign == "deducted"),
    Rule("foreign bids", ("foreign", "entry_mw", "derive_entry", "entry_share"), lambda r: r.foreign == "bids"),
)


def without_effect(model: str, rules: Rules) -> dict[str, str]:
    """The rules in force that cannot matter in this model, each with the reason."""
    return {rule.title: rule.idle[model] for rule in RULES if model in rule.idle and rule.in_force(rules)}


def without_effect_by_zone(model: str, design: Design, zones: Collection[str]) -> dict[str, dict[str, str]]:
    buyers = [zone for zone in zones if mechanism_of(design, zone).holds_auction]
    return {zone: idle for zone in buyers if (idle := without_effect(model, design.rules(zone)))}


def in_words(idle: Mapping[str, Mapping[str, str]]) -> list[str]:
    """A line for each rule of `without_effect_by_zone`."""
    reasons = {title: reason for own in idle.values() for title, reason in own.items()}
    zones = {title: ", ".join(zone for zone, own in idle.items() if title in own) for title in reasons}
    return [f"{title} ({zones[title]}) has no effect: {reason}" for title, reason in reasons.items()]


def markdown() -> str:
    """The table of all rules and models, and under it the reasons."""
    reasons = list(dict.fromkeys(reason for rule in RULES for reason in rule.idle.values()))
    rows = [["rule", "keys", *MODELS], ["---"] * (2 + len(MODELS))]
    for rule in RULES:
        cells = [f"no ({reasons.index(rule.idle[m]) + 1})" if m in rule.idle else "yes" for m in MODELS]
        rows.append([rule.title, ", ".join(f"`{key}`" for key in rule.keys), *cells])
    notes = [f"{k}. {reason[0].upper()}{reason[1:]}." for k, reason in enumerate(reasons, 1)]
    return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), "", *notes])
