"""Learned policies: their files, their forward passes, and the bundled ones."""
