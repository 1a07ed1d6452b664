"""The rows of a vessel as voyages: what shares its capacity, and where containers stay on board."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import Any, NamedTuple

from itn_gym.scenario.readers.tables.records import Service
from itn_gym.scenario.readers.tables.remarks import Remarks


class Ride(NamedTuple):
    """The rows from boarding to alighting. It becomes one departure of a link."""

    rows: tuple[Service, ...]
    capacity_teu: float | None
    cost_per_departure: float
    """What no stretch charges."""
    stretches: tuple[str, ...] = ()


class _Span(NamedTuple):
    """A row with the numbers of its two calls."""

    service: Service
    board: int
    alight: int


class _Claim(IntEnum):
    NONE = auto()
    IS_IDLE = auto()
    MAY_CALL_THERE = auto()
    LIES_THERE = auto()
    ARRIVES_WITH_THEM = auto()


class _Voyage:
    def __init__(self) -> None:
        self.rows: list[Service] = []
        self.arrivals: set[tuple[float, str]] = set()
        """The (hour, terminal) that lay ahead when it last left."""
        self.left: set[str] = set()
        """The terminals that it has left in this round."""

    def add(self, leaving: list[Service]) -> None:
        origin, now = leaving[0].origin, _times(leaving[0])[0]
        self.left = {origin} if origin in self.left else {origin, *self.left}
        self.arrivals = self.ahead(now) | set(map(_arrival, leaving))
        self.rows += leaving

    def ahead(self, now: float) -> set[tuple[float, str]]:
        return {arrival for arrival in self.arrivals if arrival[0] > now}

    def last_arrival(self, now: float) -> tuple[float, str]:
        return max((arrival for arrival in self.arrivals if arrival[0] <= now), default=(-1.0, ""))

    def claim(self, leaving: list[Service]) -> tuple[_Claim, float]:
        """How surely the rows that leave together are part of it, and its last arrival."""
        origin, now = leaving[0].origin, _times(leaving[0])[0]
        ahead = self.ahead(now)
        hour, terminal = self.last_arrival(now)
        if ahead.intersection(map(_arrival, leaving)):
            return _Claim.ARRIVES_WITH_THEM, hour
        if terminal == origin:
            return _Claim.LIES_THERE, hour
        if origin in self.left or any(call == origin for _, call in ahead):
            return _Claim.NONE, hour
        return _Claim.MAY_CALL_THERE if ahead else _Claim.IS_IDLE, hour


def rides(services: list[Service], remarks: Remarks) -> tuple[list[Ride], list[dict[str, Any]]]:
    """Every way to ride the services, and the scenario's ``stretches``."""
    found = []
    stretches: list[dict[str, Any]] = []
    vessels = defaultdict(list)
    for service in services:
        if service.vessel is None or service.depart_h is None:
            found.append(Ride((service,), service.capacity_teu, service.cost_per_departure))
        else:
            vessels[service.vessel].append(service)
    for rows in vessels.values():
        largest = max((s.capacity_teu for s in rows if s.capacity_teu is not None), default=None)
        for voyage in _voyages(rows, remarks):
            found += _share(*_calls(voyage.rows), largest, stretches)
    return found, stretches


def _times(service: Service) -> tuple[float, float]:
    return round(service.depart_h or 0.0, 6), round(service.arrive_h, 6)


def _arrival(service: Service) -> tuple[float, str]:
    return round(service.arrive_h, 6), service.destination


def _voyages(rows: list[Service], remarks: Remarks) -> list[_Voyage]:
    """A name may stand for a line with several vessels, as when a daily trip takes 30 hours."""
    departures = defaultdict(list)
    for row in sorted(rows, key=_times):
        departures[row.origin, _times(row)[0]].append(row)
    voyages: list[_Voyage] = []
    current: list[_Voyage] = []
    for (_, now), leaving in departures.items():
        under_way = [voyage for voyage in current if voyage.ahead(now)]
        lying = {v.last_arrival(now)[1]: v for v in current if v not in under_way}
        current = [*lying.values(), *under_way]
        claims = {voyage: voyage.claim(leaving) for voyage in current}
        # Once it is a line of several, a call that no row shows is too weak a guess.
        is_line = any(claims[voyage][0] == _Claim.NONE for voyage in under_way)
        least = _Claim.LIES_THERE if is_line else _Claim.IS_IDLE
        voyage = max(claims, key=claims.__getitem__, default=None)
        if voyage is None or claims[voyage][0] < least:
            voyages.append(voyage := _Voyage())
            current.append(voyage)
            if under_way:
                remarks.warn_of_row(
                    "services",
                    leaving[0].row,
                    "its vessel is still under way, so a second one of that name is assumed, "
                    "with its own capacity; check the times",
                )
        voyage.add(leaving)
    return voyages


def _calls(rows: list[Service]) -> tuple[list[_Span], list[str]]:
    """Each row's calls, and each call's terminal."""
    events = []
    for n, row in enumerate(rows):
        depart, arrive = _times(row)
        # At one moment arrivals come first, then hops of no time, then departures.
        order = ((1, n, 0), (1, n, 1)) if depart == arrive else ((2, n, 0), (0, n, 1))
        events += [(depart, order[0], row.origin), (arrive, order[1], row.destination)]
    terminals: list[str] = []
    call = {}
    for _, (_, n, end), terminal in sorted(events):
        if terminals[-1:] != [terminal]:
            terminals.append(terminal)
        call[n, end] = len(terminals) - 1
    return [_Span(row, call[n, 0], call[n, 1]) for n, row in enumerate(rows)], terminals


def _chains(spans: list[_Span], terminals: list[str]) -> Iterator[list[int]]:
    """Each row, and the cheapest rows to stay on from a call to the next at each other terminal."""
    leaving = defaultdict(list)
    for n, span in enumerate(spans):
        leaving[span.board].append(n)
        yield [n]
    for board in list(leaving):
        # By call: the cheapest single row, and the cheapest chain of several.
        single: dict[int, tuple[float, list[int]]] = {}
        several: dict[int, tuple[float, list[int]]] = {}
        visits: Counter[str] = Counter()
        furthest = board
        for call in range(board, len(terminals)):
            terminal = terminals[call]
            visits[terminal] += 1
            if call > furthest or visits[terminals[board]] > 1 or visits[terminal] > 2:
                break
            if call in several and visits[terminal] == 1:
                yield several[call][1]
            ways = [best[call] for best in (single, several) if call in best]
            if call > board and not ways:
                continue
            fare, chain = min(ways, default=(0.0, []))
            for n in leaving.get(call, ()):
                best, alight = several if chain else single, spans[n].alight
                way = fare + spans[n].service.cost_per_teu, [*chain, n]
                best[alight] = min(best.get(alight, way), way)
                furthest = max(furthest, alight)


def _share(
    spans: list[_Span],
    terminals: list[str],
    vessel_teu: float | None,
    stretches: list[dict[str, Any]],
) -> Iterator[Ride]:
    """The rides of one voyage. Adds a stretch for each limit or cost that several of them share."""
    stated = defaultdict(list)
    for span in spans:
        if span.service.capacity_teu is not None:
            for call in range(span.board, span.alight):
                stated[call].append(span.service.capacity_teu)
    room = [max(stated[call], default=vessel_teu) for call in range(len(terminals))]
    chains = [c for c in _chains(spans, terminals) if spans[c[0]].service.ready_h >= 0]
    passed = [range(spans[chain[0]].board, spans[chain[-1]].alight) for chain in chains]

    def stretch(name: str, **keys: float | None) -> str:
        name = f"{spans[0].service.vessel} {name} #{len(stretches) + 1}"
        stretches.append({"id": name, **{k: v for k, v in keys.items() if v is not None}})
        return name

    of_call = {
        call: stretch(f"{terminals[call]}->{terminals[call + 1]}", capacity_teu=room[call])
        for call, uses in Counter(call for calls in passed for call in calls).items()
        if uses > 1 and room[call] is not None
    }
    of_row = {}
    for n, uses in Counter(n for chain in chains for n in chain).items():
        row, board, alight = spans[n]
        own = None if row.capacity_teu in room[board:alight] else row.capacity_teu
        if uses > 1 and (own is not None or row.cost_per_departure):
            cost = row.cost_per_departure or None
            of_row[n] = stretch(f"row {row.row}", capacity_teu=own, cost_per_departure=cost)
    for chain, calls in zip(chains, passed, strict=True):
        rows = tuple(spans[n].service for n in chain)
        limits = [*(row.capacity_teu for row in rows), *(room[call] for call in calls)]
        shared = [*map(of_call.get, calls), *map(of_row.get, chain)]
        yield Ride(
            rows,
            min((teu for teu in limits if teu is not None), default=None),
            sum(spans[n].service.cost_per_departure for n in chain if n not in of_row),
            tuple(filter(None, shared)),
        )
