"""Seeded random scenarios."""
