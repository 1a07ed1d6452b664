"""Small random scenarios that use every key of the format, for property tests."""

import random


def random_scenario(
    seed,
    *,
    uncertain=False,
    further_costs=True,
    tight=True,
    freeways=2,
    nodes=None,
    steps=None,
    vessel=False,
    slow=False,
):
    """A valid scenario as a dict, small enough for an exact MILP.

    ``tight`` sets all five limits and both kinds of timetable, low enough to bind. ``freeways`` is
    how many links are freeways. One seed gives the same network whatever the switches.
    """
    draw = _Draw(seed, steps)
    ids = [f"n{n}" for n in range(nodes or draw.randint(4, 6))]
    # A chain from first to last keeps every later node within reach of every earlier one.
    chain = [(n, n + 1) for n in range(len(ids) - 1)]
    pairs = chain + [draw.choice(chain)] + [draw.sample(range(len(ids)), 2) for _ in ids]
    links = [_link(draw, f"l{n}", ids[a], ids[b]) for n, (a, b) in enumerate(pairs)]
    on_road = set()
    for link in draw.sample(links, freeways):
        link["freeway"] = _freeway(draw)
        on_road |= {link["from"], link["to"]}
    scenario = {
        "format": 1,
        "name": f"random-{seed}",
        "step_hours": draw.step_hours,
        "steps": draw.steps,
        "forecast_steps": draw.randint(2, draw.steps + 2),
        "value_of_time": draw.uniform(2, 10),
        "truck_length_ratio": draw.choice([2, 3]),
        "overflow_cost": draw.uniform(5, 50),
        "nodes": [_node(draw, name, name in on_road) for name in ids],
        "links": links,
        "demands": [_demand(draw, n, ids, links) for n in range(draw.randint(2, 3))],
    }
    # High enough that sending containers off beats leaving them for the end.
    scenario["typical"] = [
        {
            "from": node,
            "to": ids[-1],
            "hours": draw.hours(4, 9),
            "cost_per_teu": draw.uniform(20, 60),
        }
        for node in ids[:-1]
        if draw.random() < 0.7
    ]
    if tight:
        _add_limits(_Draw(f"{seed} limits", like=draw), scenario)
    if further_costs:
        _add_further_costs(_Draw(f"{seed} costs", like=draw), scenario)
    if uncertain:
        _add_uncertainty(_Draw(f"{seed} chance", like=draw), scenario)
    if vessel:
        _add_vessel(_Draw(f"{seed} vessel", like=draw), scenario, further_costs)
    if slow:
        _add_slow_trips(_Draw(f"{seed} slow", like=draw), scenario)
    return scenario


class _Draw(random.Random):
    """Draws in steps and answers in the format's hours, so that any step length binds alike."""

    def __init__(self, seed, steps=None, like=None):
        super().__init__(seed)
        self.step_hours = like.step_hours if like else self.choice([0.25, 0.5, 1, 1, 2])
        self.steps = like.steps if like else steps or self.randint(6, 9)

    def hours(self, low_steps, high_steps):
        """On a step's boundary half of the time."""
        steps = self.uniform(low_steps, high_steps)
        return (max(round(steps), low_steps) if self.random() < 0.5 else steps) * self.step_hours

    def per_hour(self, low_teu, high_teu):
        return self.uniform(low_teu, high_teu) / self.step_hours

    def profile(self, low, high):
        if self.random() < 0.4:
            return self.uniform(low, high)
        starts = sorted({0, *(self.hours(1, self.steps) for _ in range(2))})
        return {start: self.uniform(low, high) for start in starts}


def _node(draw, name, is_on_road):
    mode = "truck" if is_on_road else draw.choice(["train", "barge", "barge", "barge", "store"])
    return {
        "id": name,
        "terminal": f"t-{name}",
        "mode": mode,
        "cost_per_teu_hour": draw.profile(0, 2),
    }


def _link(draw, name, tail, head):
    return {
        "id": name,
        "from": tail,
        "to": head,
        "hours": draw.hours(0.6, 2.8),
        "cost_per_teu_hour": draw.profile(0.5, 6),
        "cost_per_teu": draw.choice([0, draw.uniform(0, 8)]),
    }


def _freeway(draw):
    """About a step when empty; 40 TEU on it add about 15 vehicles per km and lane."""
    length_km = draw.uniform(80, 130) * draw.step_hours
    return {
        "length_km": length_km,
        "lanes": draw.uniform(5, 9) / length_km,
        "max_hours": draw.hours(3, 4),
        "other_density": draw.profile(10, 40),
        "free_speed_kmh": draw.choice([110, 120]),
        "exponent": draw.choice([1.636, 1.867]),
    }


def _demand(draw, number, ids, links):
    origin = draw.randrange(len(ids) - 2) if number else 0
    destination = draw.randrange(origin + 1, len(ids)) if number else len(ids) - 1
    on_the_way = range(origin, destination)

    def due():
        return {"due_hour": draw.hours(3, 7)} if draw.random() < 0.5 else {}

    demand = {
        "id": f"d{number}",
        "origin": ids[origin],
        "destination": ids[destination],
        "teu_per_hour": draw.profile(2 / draw.step_hours, 25 / draw.step_hours),
        "priority": draw.choice([1, draw.uniform(0.5, 3)]),
        "orders": [
            {"release_hour": draw.hours(0, 3), "teu": draw.uniform(5, 30), **due()}
            for _ in range(draw.randint(0, 2))
        ],
    }
    if draw.random() < 0.6:
        node = ids[draw.choice(on_the_way)]
        demand["initial_stock"] = [{"node": node, "teu": draw.uniform(5, 30), **due()}]
    if draw.random() < 0.6:
        # At most 3 TEU each, so that the start itself is within every limit.
        load = {"teu": draw.uniform(1, 3), "arrival_hour": draw.hours(0, 4), **due()}
        demand["under_way"] = [{"link": links[draw.choice(on_the_way)]["id"], **load}]
    if draw.random() < 0.6:
        demand["due_after_hours"] = draw.hours(2, 5)
    return demand


def _add_limits(draw, scenario):
    def some(parts):
        return draw.sample(parts, draw.randint(1, 2))

    nodes, links = scenario["nodes"], scenario["links"]
    for node in some(nodes[:-1]):
        node["storage_teu"] = draw.uniform(5, 40)
    for node in some(nodes[:-1]):
        node["load_teu_per_hour"] = draw.per_hour(8, 30)
    for node in some(nodes[1:]):
        node["unload_teu_per_hour"] = draw.per_hour(10, 20)
    for link in some(links):
        link["capacity_teu"] = draw.uniform(10, 25)
    for link in some(links):
        link["entry_teu_per_hour"] = draw.profile(3 / draw.step_hours, 15 / draw.step_hours)

    def capacity():
        return {"capacity_teu": draw.uniform(8, 40)} if draw.random() < 0.8 else {}

    regular, listed = draw.sample([link for link in links if "freeway" not in link], 2)
    times = {"first_hour": draw.hours(0, 2), "every_hours": draw.hours(0.7, 3)}
    regular["timetable"] = times | capacity()
    listed["timetable"] = [{"hour": draw.hours(0, draw.steps - 1), **capacity()} for _ in range(3)]


def _add_further_costs(draw, scenario):
    scenario["carbon_price"] = draw.uniform(50, 200)
    scenario["lateness_cost"] = draw.uniform(1, 10)
    for link in scenario["links"]:
        link["co2_kg_per_teu"] = draw.uniform(0, 40)
    for link in draw.sample(scenario["links"], 2):
        link["cost_per_departure"] = draw.uniform(10, 100)


def _add_vessel(draw, scenario, has_fixed_cost):
    """Two voyages over the first three nodes, cheap enough to fill."""
    scenario["stretches"] = [
        {
            "id": f"{voyage}-{stretch}",
            "capacity_teu": draw.uniform(5, 20),
            "cost_per_departure": draw.choice([0, draw.uniform(5, 40)]) * bool(has_fixed_cost),
        }
        for voyage in (0, 1)
        for stretch in (0, 1)
    ]
    for tail, head in ((0, 1), (0, 2), (1, 2)):
        timetable = [
            {
                "hour": (1 + 3 * voyage + tail) * draw.step_hours,
                "stretches": [f"{voyage}-{stretch}" for stretch in range(tail, head)],
            }
            for voyage in (0, 1)
        ]
        ends = {"from": f"n{tail}", "to": f"n{head}", "hours": (head - tail) * draw.step_hours}
        scenario["links"].append({**ends, "mode": "barge", "timetable": timetable})
    if has_fixed_cost:
        scenario["demands"][0]["lateness_cost"] = draw.choice([0, draw.uniform(5, 20)])


def _add_slow_trips(draw, scenario):
    road = next((link for link in scenario["links"] if "freeway" in link), scenario["links"][0])
    road.setdefault("timetable", {"every_hours": draw.step_hours})
    times = {"mean_hours": draw.hours(1, 2), "max_hours": draw.hours(2, 4)}
    scenario.setdefault("disruptions", []).extend(
        [
            {"kind": "slow_trip", "probability": 0.5, **times},
            {"kind": "slow_trip", "probability": 0.1, "notice_hours": draw.hours(0, 2), **times},
        ]
    )


def _add_uncertainty(draw, scenario):
    def noise():
        return {"spread": draw.uniform(0.1, 0.4), "correlation_hours": draw.hours(0, 4)}

    scenario["uncertainty"] = {"demand": noise(), "traffic": noise()}
    mode = {node["id"]: node["mode"] for node in scenario["nodes"]}
    timetabled = [link for link in scenario["links"] if "timetable" in link]
    often, lasting = {"per_day": 2 / draw.step_hours}, {"hours": draw.hours(1, 3)}
    events = [
        {"kind": "extra_order", "teu": draw.uniform(10, 40), **often},
        {"kind": "cancelled_order", "share": draw.uniform(0.3, 1), **often, **lasting},
        {"kind": "outage", "per_day": 0.5 / draw.step_hours, **lasting},
        {"kind": "extra_order", "teu": 15, "demands": ["d0"], "at_hour": draw.hours(1, 4)},
    ]
    if any("freeway" in link for link in scenario["links"]):
        events.append({"kind": "incident", "extra_density": 20, **often, **lasting})
    if timetabled:
        events.append({"kind": "cancelled_departure", "probability": 0.2})
        events.append({"kind": "late_departure", "probability": 0.3, **lasting})
    if any(mode[link["from"]] == mode[link["to"]] == "barge" for link in timetabled):
        events.append({"kind": "low_water", "share": 0.5, **often, **lasting})
    scenario["disruptions"] = [event | {"notice_hours": draw.hours(0, 2)} for event in events]
