"""Least squares by lmfit, and its result in the model's own parameters."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitfrac.inference.descent import all_residuals, linearise
from fitfrac.inference.optimise import Candidate, optima_at
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

_DIFFERENCE = 1e-5


def finished_by_lmfit(candidate: Candidate) -> Candidate:
    """Return the candidate at the optimum that lmfit reaches from its best one."""
    problem = candidate.problem
    z = _minimise(problem, candidate.best)[1] if problem.mean_columns.size else candidate.best
    return replace(candidate, optima=tuple(optima_at(problem, z)))


def lmfit_result(problem: Problem, start: Floats) -> Any:
    """Return lmfit's `MinimizerResult` from the point `start` (1, size), with errors and correlations.

    The priors take part in the minimisation, but the fit statistics count the data alone.
    """
    import lmfit

    result, z = _minimise(problem, start)
    columns, count = problem.mean_columns, len(problem.observed)
    steps = _DIFFERENCE * np.eye(problem.size)[columns] / problem.widths
    points = np.vstack([start, z, z + steps])
    curve = {problem.names[column]: points[:, column] for column in problem.curve_columns}
    values = problem.at(points).quantities() | curve
    spreads = {problem.names[column] for column in problem.spread_columns}
    listed = {*problem.model.parameters, "R0", *problem.names, *problem.space.fixed} - spreads
    names = [name for name in values if name in listed]
    table = np.nan_to_num([values[name] for name in names])
    slopes = (table[:, 2:] - table[:, 1:2]) / steps.sum(axis=1)
    covariance = slopes @ np.linalg.inv(linearise(problem, z).precision[0]) @ slopes.T
    errors = np.sqrt(covariance.diagonal())
    varied = {name: row for row, name in enumerate(names) if errors[row] > 0}
    result.params = lmfit.Parameters()
    for row, name in enumerate(names):
        result.params.add(name, value=table[row, 1], vary=name in varied)
        one = result.params[name]
        one.init_value, one.stderr = table[row, 0], errors[row]
        if name in varied:
            others = {other: at for other, at in varied.items() if other != name}
            one.correl = {other: covariance[row, at] / (errors[row] * errors[at]) for other, at in others.items()}
    result.var_names = [problem.names[column] for column in columns]
    rows = [names.index(name) for name in result.var_names]
    result.covar, result.init_vals, result.errorbars = covariance[np.ix_(rows, rows)], table[rows, 0].tolist(), True
    result.init_values = dict(zip(result.var_names, result.init_vals, strict=True))
    result.uvars = result.params.create_uvars()
    result.residual = result.residual[:count]
    result._calculate_statistics()
    return result


def _minimise(problem: Problem, start: Floats) -> tuple[Any, Floats]:
    """Minimise the squared deviance and prior residuals at the spreads of `start`. Also returns the point reached."""
    import lmfit

    def point(parameters: Any) -> Floats:
        moved = start.copy()
        moved[0, problem.mean_columns] = list(parameters.valuesdict().values())
        return moved

    def residuals(parameters: Any) -> Floats:
        # A huge finite misfit makes MINPACK step back, where NaN would stop it.
        found: Floats = all_residuals(problem, point(parameters))[0]
        return np.nan_to_num(found, nan=1e50, posinf=1e50, neginf=-1e50)

    def jacobian(parameters: Any) -> Floats:
        slopes: Floats = linearise(problem, point(parameters)).jacobian[0]
        return slopes

    coordinates = lmfit.Parameters()
    for column in problem.mean_columns:
        coordinates.add(f"z_{column}", value=float(start[0, column]))
    with np.errstate(all="ignore"):
        result = lmfit.minimize(residuals, coordinates, Dfun=jacobian, scale_covar=False, ftol=1e-9, max_nfev=300)
    return result, point(result.params)
