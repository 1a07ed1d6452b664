"""Training with stable-baselines3, and learning aids for your own algorithms."""

import lazy_loader

# The names in __init__.pyi load on first use, so the Gymnasium wrappers come without torch.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
