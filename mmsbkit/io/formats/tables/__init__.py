"""Formats that hold rows of cells."""
