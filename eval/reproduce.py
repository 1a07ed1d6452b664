"""The experiments of Li, Negenborn and De Schutter (2014, 2015), beside their published figures."""

import warnings
from typing import NamedTuple

from itn_gym.agents import make_agent
from itn_gym.envs.single import ITNEnv
from itn_gym.eval.episode import Episode, modal_split, run_episode
from itn_gym.scenario import Scenario, load_scenario

# Section 4.3 of the 2014 paper.
AON_2014, RH_2014, SAVING_2014 = 64_540.0, 47_975.0, 25.67
# The 2015 paper: its Table 3, which gives three digits, and the truck share.
AON_2015 = 5.40e5
RH_2015 = {5: 4.93e5, 10: 4.43e5, 12: 4.31e5, 14: 4.31e5}
TRUCK_SHARE_2015 = 74.60

# Left to choose, the optimisers may take a quicker method that is not exact.
_RH, _ORACLE = "rh:method=milp", "oracle:method=milp"


class Row(NamedTuple):
    label: str
    ours: float
    published: float | None = None
    is_percent: bool = False
    """A percentage; otherwise a cost J."""

    @property
    def difference(self) -> float | None:
        """Ours less the published: in percent of it for a cost, in points for a percentage."""
        if self.published is None:
            return None
        gap = self.ours - self.published
        return gap if self.is_percent else 100 * gap / self.published


class Replication(NamedTuple):
    title: str
    rows: list[Row]
    caveats: list[str]


def compare_2014() -> Replication:
    paper = load_scenario("paper")
    (length_km,) = (link.freeway.length_km for link in paper.links if link.freeway)
    aon, rh, oracle = (_play(paper, agent).cost for agent in ("aon", _RH, _ORACLE))
    shorter = _with_freeway(paper, 100)
    short_aon, short_rh = (_play(shorter, agent).cost for agent in ("aon", _RH))
    # Only at these lengths does the empty freeway take 1 h, and 2 h in the rush (section 4.2).
    admitted_km = range(80, 133)
    dearest = max(_play(_with_freeway(paper, km), "aon").cost for km in admitted_km)
    saving, short_saving = _saving(aon, rh), _saving(short_aon, short_rh)
    rows = [
        Row("all-or-nothing", aon, AON_2014),
        Row(f"receding horizon, {paper.forecast_steps} h", rh, RH_2014),
        Row("saving", saving, SAVING_2014, is_percent=True),
        Row("exact optimum", oracle),
        Row("100 km: all-or-nothing", short_aon),
        Row("100 km: receding horizon", short_rh),
        Row("100 km: saving", short_saving, is_percent=True),
    ]
    caveats = [
        "The published totals cannot be reproduced from the paper's text. It admits a freeway of "
        f"{admitted_km[0]} to {admitted_km[-1]} km, and with Table 1's end penalty all-or-nothing "
        f"costs at most {dearest:,.0f} over that range, not {AON_2014:,.0f}.",
        "The saving is no independent replication. The labels of the paper's Figure 2 were not "
        f"available, and the freeway's {length_km:g} km was calibrated to the published totals. "
        f"The saving is {saving:.1f}% there and {short_saving:.1f}% at 100 km.",
        "The paper's solver found local optima; ours is exact. The optimum also does what the "
        "paper does not report: it waits for the rush to end and then sends one large batch, "
        "since equation (4) ignores what enters a freeway in the same step.",
        "Equally good plans for one window can end differently, so the receding horizon's cost "
        "may move a little with the solver's version.",
    ]
    return Replication("2014: five nodes (scenario paper)", rows, caveats)


def compare_2015() -> Replication:
    venlo = load_scenario("venlo")
    runs = {h: _play(venlo, f"{_RH},horizon={h},past_end=true") for h in RH_2015}
    truck_share = 100 * modal_split(venlo, runs[12].flow_teu.sum(axis=0))["truck"]
    aon, rh, oracle = (_play(venlo, agent).cost for agent in ("aon", _RH, _ORACLE))
    counted = _play(load_scenario({**venlo.to_dict(), "truck_length_ratio": 3}), _ORACLE).cost
    rows = [
        Row("all-or-nothing", aon, AON_2015),
        *(Row(f"receding horizon, {h} h", runs[h].cost, RH_2015[h]) for h in RH_2015),
        Row("truck share, 12 h", truck_share, TRUCK_SHARE_2015, is_percent=True),
        Row("12 h, window stops at the end", rh),
        Row("exact optimum", oracle),
        Row("optimum, own trucks count", counted),
    ]
    caveats = [
        "The published costs have three digits. The first departures, waiting at the node and a "
        "freeway's typical time are assumed; the scenario file says how.",
        "The paper's all-or-nothing fixes a route at release. Ours chooses again at each node, "
        "so the two need not agree.",
        "As in the paper, the window runs past the last step (past_end=true). By default rh "
        f"stops it with the score, which at 12 h costs {_saving(runs[12].cost, rh):.1f}% less.",
        "The truck share is that of the TEU leaving Rotterdam.",
        "Like the published totals, venlo leaves the forwarder's own trucks out of the traffic "
        "density. Counting them at the paper's length ratio of 3 raises the optimum by "
        f"{-_saving(oracle, counted):.1f}%.",
    ]
    return Replication("2015: Rotterdam to Venlo (scenario venlo)", rows, caveats)


def _play(scenario: Scenario, agent: str) -> Episode:
    """Both cases are deterministic, so one episode is the result."""
    episode = run_episode(ITNEnv(scenario), make_agent(agent), seed=0)
    if episode.fallback_steps:
        warnings.warn(
            f"the solver of {agent} gave out in {episode.fallback_steps} steps on {scenario.name}, "
            "so its cost may be too high; run again on a less busy machine",
            stacklevel=2,
        )
    return episode


def _with_freeway(scenario: Scenario, length_km: float) -> Scenario:
    data = scenario.to_dict()
    for link in data["links"]:
        if "freeway" in link:
            link["freeway"]["length_km"] = length_km
    return load_scenario(data)


def _saving(before: float, after: float) -> float:
    return 100 * (1 - after / before)
