"""Pickling an agent for workers that cannot import the user's own files."""

import io
import sys
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle


def pack(agent: Any) -> bytes:
    """The agent's pickle, with whatever code it uses from the user's own modules."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    try:
        pickler.dump(agent)
        return buffer.getvalue()
    except Exception:
        # Such a module may hold what cannot travel, say a lock. Workers must then import it.
        pickler.forget_modules()
        return cloudpickle.dumps(agent)
    finally:
        pickler.forget_modules()


@cache
def is_users_module(name: str) -> bool:
    """Whether it is a source file outside Python, itn-gym and the installed packages."""
    if name == "__main__":
        return True
    package = name.partition(".")[0]
    if package == "itn_gym" or package in sys.stdlib_module_names:
        return False
    path = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    return path.suffix == ".py" and not {"site-packages", "dist-packages"} & set(path.parts)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._registered: list[ModuleType] = []

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, type | FunctionType | ModuleType):
            name = obj.__name__ if isinstance(obj, ModuleType) else str(obj.__module__)
            if is_users_module(name) and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self._registered.append(sys.modules[name])
        return super().reducer_override(obj)

    def forget_modules(self) -> None:
        while self._registered:
            cloudpickle.unregister_pickle_by_value(self._registered.pop())
