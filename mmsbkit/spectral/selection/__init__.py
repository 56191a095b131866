"""The evidence for the number of communities, a file for each method."""
