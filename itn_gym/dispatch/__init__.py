"""Dispatch plans: which containers go on which service, and when."""
