# %% [markdown]
# # The paper's case
#
# Containers go from 1W to 2R: by truck through a rush hour, or by a slower barge.
# Three agents play the same eight hours.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt

import itn_gym
from itn_gym.agents import make_agent
from itn_gym.eval import run_episode

scenario = itn_gym.load_scenario("paper")
env = gym.make("ITN-v0", scenario=scenario)
agents = {"all-or-nothing": "aon", "receding horizon": "rh", "optimum": "oracle"}
episodes = {title: run_episode(env, make_agent(name), seed=0) for title, name in agents.items()}
for title, episode in episodes.items():
    print(f"{title}: J = {episode.cost:,.0f} EUR")

# %% [markdown]
# An episode holds every flow and travel time. All-or-nothing trucks everything, into the jam.
# The other two put part of the load on the barge, and hold the rest until the rush is over.

# %%
freeway, barge = (scenario.link_names().index(name) for name in ("1R->2R", "1W->2W"))
hours = range(scenario.steps)
figure, axes = plt.subplots(2, 3, figsize=(10, 5), sharex=True, sharey="row", layout="constrained")
for (title, episode), (top, bottom) in zip(episodes.items(), axes.T, strict=True):
    sent = episode.flow_teu.sum(axis=1)  # [step, link], over all demands
    top.bar(hours, sent[:, freeway], color="orange", label="by truck")
    top.bar(hours, sent[:, barge], bottom=sent[:, freeway], label="by barge")
    top.set_title(f"{title}: J = {episode.cost:,.0f}")
    bottom.step(hours, episode.travel_steps[:, freeway], where="mid", color="orange")
    bottom.set_xlabel("hour")
axes[0, 0].set_ylabel("TEU sent")
axes[0, 0].legend()
axes[1, 0].set(ylabel="hours on the freeway", ylim=(0, None))
figure.savefig("paper_case.png")
plt.show()
