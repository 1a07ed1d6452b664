# %% [markdown]
# # Your own agent
#
# An agent is a class whose `act` turns a situation into an action: a weight for each option.
# This one looks for the cheapest route at the present travel times. It knows nothing of
# timetables, capacities or due times, so there is much to improve.

# %%
import numpy as np

from itn_gym.eval import score


class CheapestRoute:
    def act(self, situation):
        scenario = situation.scenario
        hours = situation.travel_steps * scenario.step_hours
        prices = [
            link.cost_per_teu + hours[n] * (scenario.value_of_time + link.cost_per_teu_hour)
            for n, link in enumerate(scenario.links)
        ]
        best = [next_links(scenario, prices, demand.destination) for demand in scenario.demands]
        # An option is (demand, node, link), with None for holding. All weight goes to one link.
        return np.array([link == best[d].get(node) for d, node, link in situation.options], float)


def next_links(scenario, prices, destination):
    """For each node, the first link of its cheapest route, by Bellman and Ford's method."""
    to_go, first, has_changed = {destination: 0.0}, {}, True
    while has_changed:
        has_changed = False
        for n, link in enumerate(scenario.links):
            cost = prices[n] + to_go.get(link.head, np.inf)
            if cost < to_go.get(link.tail, np.inf):
                to_go[link.tail], first[link.tail], has_changed = cost, n, True
    return first


# %% [markdown]
# Score it on two of the suite's tasks. The baselines' costs come with the package, so only your
# agent plays. The gap is how much more it costs than an oracle that knows the future.
#
# For the whole suite, run `itn score --agents own_agent:CheapestRoute` in this file's folder.

# %%
if __name__ == "__main__":  # not when `itn score` imports the class
    scores = score({"mine": CheapestRoute()}, tasks=["paper-uncertain", "generated-0"])
    scores.print()
