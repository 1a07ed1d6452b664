"""Comparing agents on the same episodes: statistics, tables, figures and TensorBoard."""

import lazy_loader

# The names in __init__.pyi load on first use, so a worker imports only what an episode takes.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
