"""Handing out a network so that an edit reaches no later reader.

A copy for each reader would outlast many steps, and so would what agents derive from a new network.
Read-only arrays would be copied for each call of a kernel. So all readers get the same network for
as long as it is unchanged, which takes only a comparison of memory to tell.
"""

import copy
import pickle
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import NoneType
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from itn_gym.network.arrays import Model, Start
from itn_gym.network.network import Network, Option
from itn_gym.scenario import Scenario

T = TypeVar("T")


class Lender:
    """Each method gives what the network first had, whatever was done to an earlier answer."""

    def __init__(self, network: Network) -> None:
        self._original = pickle.dumps(network)
        self._options: tuple[Option, ...] = ()
        self._lend(network)

    def network(self) -> Network:
        if self._bytes != self._arrays or not self._has_same_items():
            self._lend(pickle.loads(self._original))
        return self._network

    def scenario(self) -> Scenario:
        return (self._network if self._has_same_items() else self.network()).scenario

    def options(self) -> list[Option]:
        self._options = self._options or tuple(self.network().options)
        return list(self._options)

    def unlent_arrays(self) -> tuple[Model, Start]:
        """For the simulator, which only reads them: the copies that edits are told by."""
        network = self.network()
        copies = {
            id(lent.obj): np.ndarray(lent.obj.shape, lent.obj.dtype, own)
            for lent, own in zip(self._arrays, self._bytes, strict=True)
        }
        return copy.deepcopy((network.model, network.start), copies)

    def _lend(self, network: Network) -> None:
        parts = list(_editable(vars(network)))
        self._network = network
        self._arrays: list[Any] = [part.data for part in parts if isinstance(part, np.ndarray)]
        self._containers = [part for part in parts if not isinstance(part, np.ndarray)]
        self._bytes = list(map(bytearray, self._arrays))
        self._items = list(map(copy.copy, self._containers))

    def _has_same_items(self) -> bool:
        try:
            return self._items == self._containers
        except ValueError:  # an item was replaced by one that holds arrays
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        return Lender, (self.network(),)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Lender":
        return self


def by_content(derive: Callable[[Network], T]) -> Callable[[Network], T]:
    """Cache what is derived from a network, apart from what an edit gave before it was undone."""
    cached = lru_cache(maxsize=8)(lambda network, _: derive(network))
    return lambda network: cached(network, hash(pickle.dumps((network.model, network.scenario))))


def _editable(value: Any) -> Iterator[Any]:
    """Every array, list and dict in ``value``."""
    if isinstance(value, np.ndarray | list | dict):
        yield value
    if isinstance(value, BaseModel):
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            if not isinstance(item, (str, int, float, NoneType)):
                yield from _editable(item)
