"""Saved fits: one JSON file, `fit.json`, that holds everything, so that saving is a single atomic step.

The priors in force are stored with the draws, so a later change of defaults cannot change what a saved fit means.
"""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.optimise import Mode
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.inference.settings import FitSettings
from fitfrac.models.calculus import Calculus
from fitfrac.models.catalog import parse_model
from fitfrac.models.priors import Prior
from fitfrac.objective.defaults import Choices
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import Coordinate, Space
from fitfrac.objective.transmission import Transmission
from fitfrac.support.errors import InputError
from fitfrac.support.files import write_atomically
from fitfrac.support.version import VERSION

FORMAT = 1
FILE_NAME = "fit.json"
_KIND = "fitfrac fit"


def is_saved_fit(source: object) -> bool:
    """Whether `source` names the folder of a saved fit, or the file in it."""
    return isinstance(source, str | Path) and _file_of(Path(source)).is_file()


def save_fit(fit: FitResult, folder: Path) -> Path:
    """Write the fit into `folder`, and return the file."""
    stored = {
        "kind": _KIND,
        "format": FORMAT,
        "fitfrac": VERSION,
        "summary": {name: _finite_only(one._asdict()) for name, one in fit.estimates.items()},
        "diagnostics": asdict(fit.diagnostics),
        "warnings": fit.warnings,
        "settings": _settings_to_dict(fit.settings),
        "problem": problem_to_dict(fit.problem),
        "modes": [vars(mode) | {"z": mode.z.tolist(), "precision": mode.precision.tolist()} for mode in fit.modes],
        "draws": fit.draws.tolist(),
    }
    path = _file_of(folder)
    write_atomically(path, json.dumps(stored))
    return path


def read_fit(folder: Path) -> FitResult:
    """Read what `save_fit` wrote, in this release or an earlier one."""
    path = _file_of(folder)
    if not path.is_file():
        raise InputError(f"There is no saved fit in {folder}. Make one with `fitfrac fit DATA --out FOLDER`.")
    try:
        stored = json.loads(path.read_bytes())
        if stored["kind"] != _KIND:
            raise ValueError("it is some other kind of file")
        if stored["format"] > FORMAT:
            raise InputError(f"{path} has format {stored['format']}, from a later fitfrac. Upgrade fitfrac to open it.")
        return _fit_from_dict(stored, str(path))
    except InputError:
        raise
    except (AttributeError, LookupError, OSError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or is not a saved fit ({error!r}). Run `fitfrac fit` again.") from error


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """Return everything that defines the posterior, as JSON-safe values."""
    curve = problem.transmission
    return {
        "data": problem.data.to_dict(),
        "model": problem.model.source,
        "calculus": asdict(problem.calculus),
        "coordinates": [vars(one) | {"prior": _finite_only(vars(one.prior))} for one in problem.space.coordinates],
        "fixed": dict(problem.space.fixed),
        "transmission": vars(curve) | {"knots": curve.knots.tolist(), "loadings": curve.loadings.tolist()},
        "likelihood": problem.likelihood,
        "steps_per_day": problem.steps_per_day,
    }


def _file_of(path: Path) -> Path:
    return path if path.name == FILE_NAME else path / FILE_NAME


def _finite_only(fields: dict[str, Any]) -> dict[str, Any]:
    # JSON has no infinity, so an absent bound, or the R0 of a model that nobody recovers in, is left out.
    return {name: value for name, value in fields.items() if not isinstance(value, float) or math.isfinite(value)}


def _settings_to_dict(settings: FitSettings) -> dict[str, Any]:
    choices = settings.choices
    plain = {name: value for name, value in vars(settings).items() if name not in ("model", "calculus", "choices")}
    return plain | {
        "fixed": dict(choices.fixed),
        "priors": {name: _finite_only(vars(prior)) for name, prior in choices.priors.items()},
        "bounds": {
            name: [end if math.isfinite(end) else None for end in pair] for name, pair in choices.bounds.items()
        },
    }


def _settings_from_dict(stored: dict[str, Any], problem: Problem) -> FitSettings:
    choices = Choices(
        stored.pop("fixed"),
        {name: Prior(**prior) for name, prior in stored.pop("priors").items()},
        {
            name: (-math.inf if low is None else low, math.inf if high is None else high)
            for name, (low, high) in stored.pop("bounds").items()
        },
    )
    stored["breakpoints"] = tuple(stored["breakpoints"])
    return FitSettings(problem.model, problem.calculus, choices, **stored)


def _with_arrays(stored: dict[str, Any], *names: str) -> dict[str, Any]:
    return stored | {name: np.array(stored[name], dtype=float) for name in names}


def _problem_from_dict(stored: dict[str, Any], origin: str) -> Problem:
    coordinates = tuple(Coordinate(**one | {"prior": Prior(**one["prior"])}) for one in stored["coordinates"])
    return Problem(
        CaseData.from_dict(stored["data"]),
        parse_model(stored["model"], origin),
        Calculus(**stored["calculus"]),
        Space(coordinates, stored["fixed"]),
        Transmission(**_with_arrays(stored["transmission"], "knots", "loadings")),
        stored["likelihood"],
        int(stored["steps_per_day"]),
    )


def _fit_from_dict(stored: dict[str, Any], origin: str) -> FitResult:
    problem = _problem_from_dict(stored["problem"], origin)
    modes = tuple(Mode(**_with_arrays(mode, "z", "precision")) for mode in stored["modes"])
    draws = np.array(stored["draws"], dtype=float)
    if not (draws.shape[1:] == modes[0].z.shape == (problem.size,) and np.isfinite(draws).all()):
        raise ValueError("its draws do not match its parameters")
    settings = _settings_from_dict(stored["settings"], problem)
    fit = FitResult(problem, settings, modes, draws, Diagnostics(**stored["diagnostics"]), tuple(stored["warnings"]))
    # Using it now makes any other damage show here, as an error that names the file.
    fit.to_dict()
    problem.log_density(draws[:1])
    return fit
