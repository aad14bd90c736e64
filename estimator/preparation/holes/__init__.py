"""`missing=model`: fit factors to the values that are there, and draw the others from that fit. See docs/ragged.md.

`completion.py` is the way in. Throughout, the table has n rows t and p columns j, and the model has k factors.
"""
