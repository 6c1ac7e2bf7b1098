"""What each field of `fit.json` may hold. A field marked "?" is absent from the files of some release."""

import sys
from typing import Any

from fitfrac.inference.settings import METHODS, MOST_DAYS, MOST_DRAWS, MOST_SAMPLER_STEPS, MOST_STEPS_PER_DAY
from fitfrac.models.clock import steps_a_day
from fitfrac.models.priors import Prior, parse_prior
from fitfrac.objective.diseases.stays import MOST_STAGES
from fitfrac.objective.observation.likelihoods import LIKELIHOODS
from fitfrac.objective.transmission.process import KINDS
from fitfrac.support.cautions import NOTE, WARNING
from fitfrac.support.errors import InputError
from fitfrac.support.schema import (
    FLAG,
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    SMALLEST,
    STATISTIC,
    TEXT,
    OrNull,
    Rule,
    check,
    number,
    numbers,
    one_of,
)


def _is_prior(stored: Any) -> bool:
    try:
        check(stored, {"family": TEXT, "a": _BOUND, "b": _BOUND, "lower?": _BOUND, "upper?": _BOUND})
        low, high = Prior(**stored).support
        return low < high and parse_prior("{family}({a}, {b})".format(**stored)).family == stored["family"]
    except (InputError, TypeError, ValueError):
        return False


def _is_step(steps: Any) -> bool:
    return bool(number(1 / MOST_DAYS, MOST_STEPS_PER_DAY).holds(steps) and steps == steps_a_day(1 / steps))


_PRIOR, _STEPS = Rule("a prior", _is_prior), Rule("a number of steps that divides a day, or whole days", _is_step)
_COUNT, _DAY = number(0, whole=True), number(0, MOST_DAYS, whole=True)
_SPAN, _TIMES = number(SMALLEST, MOST_DAYS), numbers(0, MOST_DAYS, whole=True, rising=True)
_MEAN_AND_SD = OrNull([number(0, MOST_DAYS), OrNull(_SPAN)])
# A growth rate's SD, a share, or the SD of a log.
_MODEST = number(0, 1000)
# Rounding may leave a share just below 0.
_SHARES = numbers(-1e-6)
# A user may write 1e300 for no bound.
_BOUND = number(-sys.float_info.max, sys.float_info.max)
_FIXED = {"*": NUMBER, "alpha?": number(SMALLEST, 1)}

_SETTINGS = {
    "likelihood": one_of(LIKELIHOODS),
    "transmission": one_of(KINDS),
    "breakpoints": [TEXT],
    "steps_per_day": OrNull(_STEPS),
    "method": one_of(METHODS),
    "seed": _COUNT,
    "draws": OrNull(number(1, MOST_DRAWS, whole=True)),
    "max_steps": number(1, MOST_SAMPLER_STEPS, whole=True),
    "disease?": OrNull(
        {
            "name": TEXT,
            "description": TEXT,
            "generation_time": POSITIVE,
            "uncertainty": NOT_NEGATIVE,
            "latent_period": NOT_NEGATIVE,
            "priors": {"*": _PRIOR},
            "sources": {"*": TEXT},
        }
    ),
    "imposed?": FLAG,
    "generation_time?": _MEAN_AND_SD,
    "delay?": _MEAN_AND_SD,
    "truncation?": _MEAN_AND_SD,
    "origin?": OrNull(TEXT),
    "season?": number(0, MOST_DAYS),
    "fixed": _FIXED,
    "priors": {"*": _PRIOR},
    "bounds": {"*": [OrNull(_BOUND), OrNull(_BOUND)]},
}
_OBSERVATION = {
    "errors": one_of(LIKELIHOODS),
    "row_days": _DAY,
    "clustering": _MODEST,
    "delay?": OrNull([_SPAN, _SPAN]),
    "now?": _DAY,
    "start": _TIMES,
    "end": _TIMES,
    "values": numbers(0),
    "shares": [_MODEST] * 7,
    "silent": [FLAG] * 7,
    "evened": [_DAY],
    "block": numbers(-1, MOST_DAYS, whole=True),
    "truncation?": {
        "source": TEXT,
        "ages": numbers(-MOST_DAYS, MOST_DAYS, rising=True),
        "added": _SHARES,
        "removed": _SHARES,
        "shared_sd": _MODEST,
        "own_sd": _MODEST,
    },
}
_COURSE = {
    "kernel": {"*": NOT_NEGATIVE, "wave_fade": POSITIVE, "wave_period": POSITIVE, "season_days": NOT_NEGATIVE},
    "levels": {"times": numbers(rising=True), "logs": numbers(), "chance": numbers(0), "further": numbers(0)},
    "volatility": POSITIVE,
}
_LAW = {
    "name": TEXT,
    **dict.fromkeys(("wave_sd", "shock_sd", "trend_sd", "roughness_sd"), _MODEST),
    **dict.fromkeys(("wave_fade", "wave_period", "shock_fade", "trend_fade"), POSITIVE),
    "spacing": number(1, MOST_DAYS, whole=True),
    "returns": FLAG,
}
_PROCESS = {
    "type": one_of(("curve", "drift", "learnt")),
    "pace": {"stretch": number(1, MOST_DAYS), "scale": number(SMALLEST, 1000)},
    "knots": numbers(-MOST_DAYS, 2 * MOST_DAYS, rising=True),
    # Of a curve
    "kind?": one_of(KINDS),
    "loadings?": [numbers()],
    "label?": TEXT,
    "held?": FLAG,
    "pull?": numbers(),
    "anchor?": POSITIVE,
    # Of a drift
    "law?": _LAW,
    # Of a learnt process
    "courses?": [_COURSE],
    "zero?": NUMBER,
    "floor?": NOT_NEGATIVE,
}
_CANDIDATE = {
    "coordinates": [
        {"name": TEXT, "prior": _PRIOR, "times": OrNull(TEXT), "per": OrNull(TEXT), "stay?": FLAG, "order?": TEXT}
    ],
    "fixed": _FIXED,
    "transmission": _PROCESS,
    "observations": {"*": _OBSERVATION},
    "steps_per_day": _STEPS,
    "stages?": number(1, MOST_STAGES, whole=True),
    "search_cost": NUMBER,
    "log_prior": NUMBER,
    "log_credit?": NUMBER,
    "optima": [{"z": numbers(), "log_density": NUMBER, "precision": [numbers()], "converged": FLAG}],
    "draws": [numbers()],
}
# The data, the model and the operator are checked as they are rebuilt. The summary is never read back.
FIT = {
    "diagnostics": {
        "converged": FLAG,
        **dict.fromkeys(("rhat_max", "ess_min", "autocorrelation_time", "acceptance"), OrNull(STATISTIC)),
        **dict.fromkeys(("steps", "ensembles", "walkers"), OrNull(number(1, whole=True))),
    },
    "cautions": [{"code": TEXT, "values": {}, "severity": one_of((WARNING, NOTE))}],
    "settings": _SETTINGS,
    "candidates": [_CANDIDATE],
    "owners": numbers(0, whole=True),
}
