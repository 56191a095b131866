"""A prior for each node, from its covariates or its known label."""
