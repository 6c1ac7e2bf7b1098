"""Compartments and flows as data; simulation and analysis."""
