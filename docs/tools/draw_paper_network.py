"""Draws docs/images/paper-network.png from the scenario `paper`."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch

from itn_gym import load_scenario
from itn_gym.render.style import INK, MODE_COLOURS, MUTED

PLACES = {"1S": (0.0, 1.0), "1R": (1.7, 2.0), "1W": (1.7, 0.0), "2R": (7.0, 2.0), "2W": (7.0, 0.0)}
TERMINALS = {"terminal 1": (-0.75, 3.3), "terminal 2": (6.15, 1.7)}  # left edge, width
KINDS = {"store": "yard", "truck": "truck", "barge": "barge"}

scenario = load_scenario("paper")
figure = Figure(figsize=(9, 4.4))
axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.95, 8.05), ylim=(-1.35, 3.3), aspect="equal")
axes.set_axis_off()
text = {"ha": "center", "va": "center", "fontsize": 11, "color": INK}

for name, (left, width) in TERMINALS.items():
    shape = {"boxstyle": "round,pad=0,rounding_size=0.2", "color": "#F1F3F5", "zorder": 0}
    axes.add_patch(FancyBboxPatch((left, -0.85), width, 3.7, **shape))
    axes.text(left + width / 2, 3.03, name, **text | {"color": MUTED})

discs = {}
for node in scenario.nodes:
    x, y = PLACES[node.id]
    colour = MODE_COLOURS.get(node.mode, MUTED)
    discs[node.id] = axes.add_patch(Circle((x, y), 0.4, fc="white", ec=colour, lw=2.5))
    axes.text(x, y + 0.1, node.id, **text | {"weight": "bold", "fontsize": 13})
    axes.text(x, y - 0.15, KINDS[node.mode], **text | {"fontsize": 9})

transfers = set()
for link, mode in zip(scenario.links, scenario.link_modes(), strict=True):
    tail, head = PLACES[link.tail], PLACES[link.head]
    ends = {"patchA": discs[link.tail], "patchB": discs[link.head], "shrinkA": 3, "shrinkB": 3}
    width = 1.4 if mode == "transfer" else 3
    look = {"arrowstyle": "-|>", "mutation_scale": 10 + 4 * width, "lw": width}
    axes.add_patch(FancyArrowPatch(tail, head, color=MODE_COLOURS[mode], **look, **ends))
    price = f"{link.cost_per_teu_hour:g} EUR per TEU and hour"
    if mode == "transfer":
        transfers.add(f"{link.hours:g} h, {price}")
        continue
    road = link.freeway
    trip = f"freeway, {road.length_km:g} km" if road else "barge"
    hours = f"{scenario.step_hours:g} to {road.max_hours:g} h, by traffic" if road else None
    middle = (tail[0] + head[0]) / 2
    axes.text(middle, tail[1] + 0.25, f"{trip}: {hours or f'{link.hours:g} h'}", **text)
    axes.text(middle, tail[1] - 0.25, price, **text | {"color": MUTED})

[demand], [transfer] = scenario.demands, transfers
for node, role, offset in (
    (demand.origin, "origin", -0.62),
    (demand.destination, "destination", 0.6),
):
    axes.text(PLACES[node][0], PLACES[node][1] + offset, role, **text | {"weight": "bold"})
axes.text(3.55, -1.12, f"Grey arrows are transfers: {transfer}.", **text | {"color": MUTED})
figure.savefig(Path(__file__).parents[1] / "images/paper-network.png", dpi=130)
