"""From flows to the lots that ride in them."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from itn_gym.dispatch.routing import Flow, Routing

# Actions are float32, so flows carry dust of up to this share, which is swept along.
_DUST = 2e-6


class Shipment(NamedTuple):
    """Part of a lot on one link."""

    lot: int
    step: int
    arrival: int
    link: int
    teu: float


def assign_lots(routing: Routing) -> list[Shipment]:
    """Each departure takes the waiting lots of its group that are due first; the quickest first."""
    lots, links = routing.lots, routing.network.model.links
    tails, heads = links["tail"].tolist(), links["head"].tolist()
    # By (group, node): a heap of (step, lot, TEU) still to come, and one of [due, lot, TEU] there.
    coming: dict[tuple[int, int], list[tuple[int, int, float]]] = defaultdict(list)
    waiting: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    for n, (lot, group) in enumerate(zip(lots, routing.groups, strict=True)):
        heapq.heappush(coming[group, lot.node], (lot.step, n, lot.teu))

    shipments = []
    for step, arrival, link, group, wanted in _summed(routing.flows):
        arriving, there = coming[group, tails[link]], waiting[group, tails[link]]
        while arriving and arriving[0][0] <= step:
            _, n, teu = heapq.heappop(arriving)
            heapq.heappush(there, [math.inf if (due := lots[n].due) is None else due, n, teu])
        dust = _DUST * max(wanted, 50.0)
        while there and wanted > dust:
            n, teu = int(there[0][1]), there[0][2]
            if teu <= wanted + max(dust, _DUST * teu):
                heapq.heappop(there)
            else:
                teu = round(wanted) if abs(wanted - round(wanted)) < dust else wanted
                there[0][2] -= teu
            wanted -= teu
            shipments.append(Shipment(n, step, arrival, link, float(teu)))
            heapq.heappush(coming[group, heads[link]], (arrival, n, teu))
    return shipments


def _summed(flows: list[Flow]) -> Iterable[Flow]:
    for _, same in itertools.groupby(sorted(flows), lambda flow: flow[:4]):
        first, *others = same
        yield first._replace(teu=first.teu + sum(flow.teu for flow in others))
