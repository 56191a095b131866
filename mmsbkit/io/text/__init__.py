"""From delimited text to a table, and back."""
