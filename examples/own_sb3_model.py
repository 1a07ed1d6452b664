# %% [markdown]
# # Your own stable-baselines3 model
#
# Plain PPO on the paper's network with uncertain demand and traffic, without any learning aid.

# %%
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from itn_gym.eval import evaluate
from itn_gym.train import ITNVecEnv

SCENARIO = "paper-uncertain"
STEPS = 300_000
EPISODES = 100

# %% [markdown]
# `ITNVecEnv` steps 256 episodes in one call, and never draws a test episode. Its observations
# are scaled already, but rewards are in EUR. The discount is 1, as J is a plain sum.

# %%
envs = VecNormalize(ITNVecEnv(SCENARIO, 256), norm_obs=False, gamma=1.0)
model = PPO(
    "MlpPolicy",
    envs,
    n_steps=8,  # one episode
    batch_size=512,
    n_epochs=5,
    learning_rate=1e-3,
    gamma=1.0,
    policy_kwargs={"log_std_init": -1},
    seed=0,
    device="cpu",
)
model.learn(STEPS)
model.save("ppo.zip")

# %% [markdown]
# Compare it with two baselines on the same test episodes. The saved model is an agent for the
# commands too: `itn score --agents ppo.zip --tasks paper-uncertain`.

# %%
result = evaluate(SCENARIO, {"my PPO": model, "aon": "aon", "rh": "rh"}, episodes=EPISODES)
result.print(details=False)
