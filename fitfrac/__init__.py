"""Fit fractional-order epidemic models to case counts, and forecast from them."""
