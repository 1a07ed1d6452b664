"""stable-baselines3 models as agents, behind the wrappers that they were trained with."""
