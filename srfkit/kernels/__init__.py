"""Formulas, written once over components, and the three executors that run them."""
