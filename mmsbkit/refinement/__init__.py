"""Refinement to posterior means: the step, placing the simplex, and their schedule."""
