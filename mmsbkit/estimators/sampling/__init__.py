"""The parts of `sample_posterior`: the posterior of a fit, its chains, and their record."""
