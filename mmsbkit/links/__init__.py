"""Link prediction from a fit's communities and a graph's short paths."""
