"""Plumbing that knows nothing of transport: files, processes, progress and text."""
