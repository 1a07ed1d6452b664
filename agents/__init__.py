"""Anything that picks actions: the baselines, learned policies, and the protocol for your own."""

import lazy_loader

# The names in __init__.pyi load on first use, so only a learned agent loads the features.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
