"""Formats that list the neighbours of each node."""
