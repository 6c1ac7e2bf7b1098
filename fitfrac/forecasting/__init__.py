"""Predictive paths, scenarios, scores and backtests."""
