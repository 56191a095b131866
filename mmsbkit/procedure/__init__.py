"""The procedure of `fit`, a file for each step: `start`, `choose`, `refine`, `smooth`, `report`.

`run` takes them in order. The other files hold what the steps share with each other,
and with the other estimators.
"""
