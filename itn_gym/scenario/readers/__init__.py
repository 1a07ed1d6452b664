"""Scenarios from YAML, JSON, CSV files and workbooks."""
