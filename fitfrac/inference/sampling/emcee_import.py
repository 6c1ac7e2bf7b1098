"""Importing emcee quickly."""

import sys
from importlib import import_module
from typing import Any


def import_emcee() -> Any:
    """Return emcee. It loads scipy.stats for one move that we never use, which takes a fifth of `fitfrac fit`."""
    if "emcee" in sys.modules or "scipy.stats" in sys.modules:
        return import_module("emcee")
    # emcee allows for scipy being absent. Its move is then given back its function, for whoever else may use it.
    sys.modules["scipy.stats"] = None  # type: ignore[assignment]
    try:
        emcee = import_module("emcee")
    finally:
        del sys.modules["scipy.stats"]
    emcee.moves.kde.gaussian_kde = lambda *given, **named: import_module("scipy.stats").gaussian_kde(*given, **named)
    return emcee
