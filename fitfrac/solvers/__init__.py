"""Fractional integrators. They know nothing of epidemics."""
