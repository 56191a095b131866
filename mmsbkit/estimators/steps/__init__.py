"""The steps that estimators share, between a checked graph and the kernels."""
