"""Which nodes a demand can use."""

from collections import defaultdict
from collections.abc import Iterable

from itn_gym.scenario.schema.parts import Demand, Scenario


class Reach:
    """Searches the network under the rule that nothing re-enters its origin."""

    def __init__(self, scenario: Scenario) -> None:
        self._heads: dict[str, list[str]] = defaultdict(list)
        self._tails: dict[str, list[str]] = defaultdict(list)
        for link in scenario.links:
            self._heads[link.tail].append(link.head)
            self._tails[link.head].append(link.tail)

    def leading_to_destination(self, demand: Demand) -> set[str]:
        """The nodes from which the destination can be reached, itself included."""
        return reachable([demand.destination], self._tails, dead_end=demand.origin)

    def usable(self, demand: Demand, also_from: Iterable[str]) -> set[str]:
        """The nodes where the demand's containers can be, short of the destination."""
        reached = reachable([demand.origin, *also_from], self._heads, dead_end=demand.destination)
        return (reached & self.leading_to_destination(demand)) - {demand.destination}


def reachable(
    starts: list[str], neighbours: dict[str, list[str]], dead_end: str | None = None
) -> set[str]:
    found, stack = set(starts), list(starts)
    while stack:
        if (node := stack.pop()) != dead_end:
            new = [other for other in neighbours[node] if other not in found]
            found.update(new)
            stack += new
    return found
