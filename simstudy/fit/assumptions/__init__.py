"""What each family's methods assume, tested on the user's own data.

A family's module returns `Check`s, and `checklist` decides which have failed. Simulations do not run them, except the
scenarios that measure them.
"""
