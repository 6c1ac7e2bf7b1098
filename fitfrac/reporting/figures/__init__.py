"""Figures of finished results. Each function takes and returns matplotlib axes."""
