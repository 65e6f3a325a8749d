"""Released names that the product no longer needs in that shape, as thin adapters.

`moved.py` serves them under their old paths. Nothing else imports this package.
"""
