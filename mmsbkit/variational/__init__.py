"""Stochastic variational inference: the updates, and passes of them over the nodes."""
