"""All that a model needs to go on learning, as plain arrays: no pickle is ever stored."""

from collections.abc import Iterator, Mapping

import numpy as np
import torch

from itn_gym.errors import ITNError
from itn_gym.train.models import Algorithm

_REPLAY = ("observations", "next_observations", "actions", "rewards", "dones")


def save_state(model: Algorithm) -> dict[str, np.ndarray]:
    arrays = {name: tensor.detach().numpy() for name, tensor in _tensors(model)}
    for name, optimizer in _optimizers(model):
        for index, moments in optimizer.state_dict()["state"].items():
            arrays |= {f"{name}/{index}/{key}": value.numpy() for key, value in moments.items()}
    arrays["counters"] = np.array([model.num_timesteps, model._n_updates])
    if (replay := getattr(model, "replay_buffer", None)) is not None:
        arrays |= {f"replay/{name}": getattr(replay, name)[: replay.size()] for name in _REPLAY}
        arrays["replay/position"] = np.array([replay.pos, replay.full])
    return arrays


def load_state(model: Algorithm, arrays: Mapping[str, np.ndarray]) -> None:
    for name, tensor in _tensors(model):
        if name not in arrays or arrays[name].shape != tensor.shape:
            raise ITNError(
                f"the run's checkpoint.npz has no {name} that fits its run.json; remove the "
                "checkpoint to train this run from its start"
            )
    with torch.no_grad():
        for name, tensor in _tensors(model):
            tensor.copy_(torch.tensor(arrays[name]))
    for name, optimizer in _optimizers(model):
        state: dict[int, dict[str, torch.Tensor]] = {}
        for key, value in arrays.items():
            if key.startswith(f"{name}/"):
                _, index, moment = key.split("/")
                state.setdefault(int(index), {})[moment] = torch.tensor(value)
        optimizer.load_state_dict({**optimizer.state_dict(), "state": state})
    model.num_timesteps, model._n_updates = arrays["counters"].tolist()
    if (replay := getattr(model, "replay_buffer", None)) is not None:
        for name in _REPLAY:
            saved = arrays[f"replay/{name}"]
            getattr(replay, name)[: len(saved)] = saved
        replay.pos, replay.full = arrays["replay/position"].tolist()


def _tensors(model: Algorithm) -> Iterator[tuple[str, torch.Tensor]]:
    yield from ((f"policy/{name}", tensor) for name, tensor in model.policy.state_dict().items())
    if (entropy := getattr(model, "log_ent_coef", None)) is not None:
        yield "log_ent_coef", entropy


def _optimizers(model: Algorithm) -> Iterator[tuple[str, torch.optim.Optimizer]]:
    owners = {"policy": model.policy} | {n: getattr(model, n, None) for n in ("actor", "critic")}
    found = {f"{name}.optimizer": getattr(o, "optimizer", None) for name, o in owners.items()}
    found["entropy.optimizer"] = getattr(model, "ent_coef_optimizer", None)
    yield from ((name, optimizer) for name, optimizer in found.items() if optimizer is not None)
