"""The model of the pairs: their covariates, and the dependence between the two ways of a dyad."""
