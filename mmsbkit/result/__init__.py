"""What estimators return: the Fit, its summary, posterior draws, and the doubts about them."""
