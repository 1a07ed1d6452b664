"""The frozen benchmark suite behind ``itn score``."""
