"""The options of a fit, validated once, and the problem that they define."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from fitfrac.data.checks import require_enough_people, require_fittable
from fitfrac.data.origin import days_earlier, from_origin
from fitfrac.data.series import CaseData, as_date, leading_of
from fitfrac.models.catalog import load_model
from fitfrac.models.clock import steps_a_day
from fitfrac.models.definition import Model
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.orders import named_orders, order_name, with_own_orders
from fitfrac.models.priors import Prior, parse_prior
from fitfrac.objective.diseases.profile import GENERAL, LONGEST_GENERATION, Disease, load_disease
from fitfrac.objective.diseases.stays import stages_for, with_generation_time
from fitfrac.objective.endemic import EQUILIBRIUM_RATIO, steadied
from fitfrac.objective.history.kernel import YEAR
from fitfrac.objective.history.pool import Pool
from fitfrac.objective.inputs import covariates_of
from fitfrac.objective.observation.completeness import truncation_of
from fitfrac.objective.observation.delay import Delay
from fitfrac.objective.observation.likelihoods import LIKELIHOODS
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.priors import LOWEST_ORDER, Choices, build_space
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import initial_name
from fitfrac.objective.transmission.curves import constant
from fitfrac.objective.transmission.process import AUTO, CONSTANT, KINDS, PHASES, SMOOTH, Pace
from fitfrac.support.errors import InputError, unknown_name
from fitfrac.support.options import FITTING_OPTIONS

MCMC, LAPLACE, LEAST_SQUARES = METHODS = FITTING_OPTIONS["method"].choices
_DEFAULTS = {name: option.default for name, option in FITTING_OPTIONS.items() if option.default is not None}
MOST_DRAWS = 100_000
MOST_SAMPLER_STEPS = 1_000_000
MOST_STEPS_PER_DAY = 256
MOST_JOBS = 1024
MOST_DAYS = 20_000
_LONGEST_DELAY, _SHORTEST_SEASON = 1000.0, 28
# Where a fit starts; it is refined if the fitted values need more.
_FIRST_STEPS_PER_DAY, _STEPS_PER_REPORT, _SHORTEST_MONTH = 2, 7, 28
# In days. Under a curve, growth is slow enough for steps of a day, unless the stays are shorter than this.
_STAY_FOR_WHOLE_DAYS = 1.5


@dataclass(frozen=True)
class FitSettings:
    """Validated options. `steps_per_day` and `draws` are None where the fit chooses them.

    `disease` is `imposed` on the model file if the user named it or gave a generation time.
    Otherwise `for_data` fills it in. `season` is in days, or 0 for none. `pool` is what a batch's regions share.
    """

    model: Model
    fractional_operator: FractionalOperator = field(default_factory=FractionalOperator)
    choices: Choices = field(default_factory=Choices)
    likelihood: str = _DEFAULTS["likelihood"]
    transmission: str = _DEFAULTS["transmission"]
    breakpoints: tuple[str, ...] = ()
    steps_per_day: float | None = None
    method: str = _DEFAULTS["method"]
    seed: int = _DEFAULTS["seed"]
    draws: int | None = None
    max_steps: int = _DEFAULTS["max_steps"]
    disease: Disease | None = None
    imposed: bool = False
    generation_time: tuple[float, float | None] | None = None
    delay: tuple[float, float | None] | None = None
    truncation: tuple[float, float | None] | None = None
    origin: str | None = None
    season: float = YEAR
    pool: Pool | None = None

    @property
    def alpha(self) -> float | None:
        """The order, where it is fixed."""
        return self.choices.fixed.get("alpha")

    @property
    def publication_delay(self) -> Delay | None:
        """The user's delay from a row's date to its publication. Its mean is 0 where counts are complete."""
        return self.truncation and Delay.of(*self.truncation)

    @property
    def own_orders(self) -> list[str]:
        """The names of the orders that single compartments are given. With any, alpha is that of the rest, and is 1."""
        return [order_name(name) for name in with_own_orders(self.model, self.choices)]

    def require_one_order(self, command: str) -> None:
        """Refuse an order for each compartment, for a `command` that sets one order against 1."""
        if self.own_orders:
            raise InputError(
                f"`{command}` takes one order for the whole model, not {', '.join(self.own_orders)}. "
                "Use `fit`, which gives each order with its interval."
            )

    @property
    def tied_to_day_0(self) -> bool:
        """Whether a given origin or initial state, or rates that use t, forbid moving the data's first day."""
        started = any(initial_name(name) in self.choices for name in self.model.compartments)
        return self.model.uses_time or started or self.origin is not None

    def for_data(self, data: CaseData) -> "FitSettings":
        """Return these settings with the profile in force: the user's, or the data's own, or the general one."""
        disease = self.disease or load_disease(data.disease or GENERAL)
        if self.method == LEAST_SQUARES:
            disease = replace(disease, priors={**disease.priors, "alpha": Prior("uniform", LOWEST_ORDER, 1.0)})
        if self.generation_time:
            disease = with_generation_time(disease, *self.generation_time)
        return replace(self, disease=disease)

    @classmethod
    def from_options(cls, options: Mapping[str, Any], **defaults: Any) -> "FitSettings":
        """Validate public keyword arguments. `defaults` are a caller's own, and yield to `options`."""
        for name in options:
            _one_of("option", name, FITTING_OPTIONS)
        given = {name: value for name, value in options.items() if value is not None}
        # A cap on processes, which any one fit meets.
        _whole("jobs", given.get("jobs", 1), 1, MOST_JOBS)
        breakpoints = tuple(str(one).strip() for one in _listed(given.get("breakpoints", ())))
        given = _DEFAULTS | defaults | given
        if given["transmission"] == AUTO and (breakpoints or given["method"] == LEAST_SQUARES):
            given["transmission"] = PHASES if breakpoints else CONSTANT
        if breakpoints and given["transmission"] != PHASES:
            raise InputError("Breakpoints belong to phases. Use --transmission phases, or leave --breakpoints out.")
        model = load_model(given["model"])
        return cls(
            model=model,
            fractional_operator=FractionalOperator(given["operator"], given["normalisation"], given["units"]),
            choices=_choices(given, model),
            likelihood=_one_of("likelihood", given["likelihood"], LIKELIHOODS),
            transmission=_one_of("transmission", given["transmission"], KINDS),
            breakpoints=breakpoints,
            steps_per_day=_steps_per_day(given["step"], model) if "step" in given else None,
            method=_one_of("method", given["method"], METHODS),
            seed=_whole("seed", given["seed"], 0, 2**63 - 1),
            draws=_whole("draws", given["draws"], 100, MOST_DRAWS) if "draws" in given else None,
            max_steps=_whole("max-steps", given["max_steps"], 20, MOST_SAMPLER_STEPS),
            disease=load_disease(given["disease"]) if "disease" in given else None,
            imposed="disease" in given or "generation_time" in given,
            generation_time=_mean_and_sd("--generation-time", given.get("generation_time")),
            delay=_mean_and_sd("--delay", given.get("delay"), _LONGEST_DELAY),
            truncation=_truncation(given.get("truncation")),
            season=_season(given["season"]),
            origin=str(given["origin"]) if "origin" in given else None,
        )


def build_problem(data: CaseData, settings: FitSettings) -> Problem:
    """Check that the data can be fitted, and define the problem with constant transmission and a free order."""
    population, model = require_fittable(data), settings.model
    data = _from_day_0(data, settings)
    if data.days > MOST_DAYS:
        raise InputError(f"{data.name} spans {data.days:,} days, and the limit is {MOST_DAYS:,}. Use --start or --end.")
    measured = [name for name, one in model.observables.items() if one.has_any_unit or not one.of_people]
    require_enough_people(data, renewed=model.renews, measured=measured)
    break_days(data, settings.breakpoints)
    disease = settings.for_data(data).disease or load_disease(GENERAL)
    observations = _observations(data, settings)
    space = build_space(
        observations,
        model,
        settings.choices,
        disease,
        population,
        imposed=settings.imposed,
        operator=settings.fractional_operator,
        covariates=covariates_of(data),
    )
    if not space.coordinates and settings.transmission in (AUTO, CONSTANT):
        raise InputError("Every parameter is fixed, so there is nothing to fit. Free one, or use `fitfrac simulate`.")
    stages = stages_for(*settings.generation_time) if settings.generation_time else 1
    problem = Problem(data, model, settings.fractional_operator, space, constant(Pace()), observations, 1, stages)
    with np.errstate(all="ignore"):
        generation = problem.typical.link.gain[0]
    pace = Pace.of(generation * model.legs, data.interval_days)
    if EQUILIBRIUM_RATIO in {*space.names, *space.fixed} and data.interval_days >= _SHORTEST_MONTH:
        pace = steadied(pace, problem.leading)
    steps = settings.steps_per_day or _first_steps_per_day(problem, settings.transmission in (AUTO, SMOOTH))
    return replace(problem, steps_per_day=steps, transmission=constant(pace, held=settings.transmission == CONSTANT))


def _first_steps_per_day(problem: Problem, is_flexible: bool) -> float:
    """Return a step that is likely to do. `refine_step` checks it at the fitted values.

    Counts for months or years, of a model whose stays are long too, need no step for each day.
    """
    model, interval = problem.model, min(int(np.median(one.end - one.start)) for one in problem.data.series.values())
    fastest = max(float(np.max(rate)) for rate in model.exit_rates(problem.typical.rates, problem.population).values())
    stay = model.unit_days / fastest if fastest > 0 else math.inf
    if interval < _SHORTEST_MONTH:
        return 1 if is_flexible and stay / problem.stages >= _STAY_FOR_WHOLE_DAYS else _FIRST_STEPS_PER_DAY
    return steps_a_day(max(min(interval / _STEPS_PER_REPORT, stay), 1 / _FIRST_STEPS_PER_DAY))


def _from_day_0(data: CaseData, settings: FitSettings) -> CaseData:
    """Start at the user's origin, or early enough for the infections behind the first counts."""
    if settings.origin is not None:
        return from_origin(data, settings.origin)
    if settings.delay is None or settings.tied_to_day_0:
        return data
    return days_earlier(data, Delay.of(*settings.delay).run_up - int(leading_of(data).start[0]))


def _observations(data: CaseData, settings: FitSettings) -> dict[str, Observation]:
    # The papers' fits take each row as it stands.
    in_blocks = settings.likelihood == "negative-binomial" and settings.method != LEAST_SQUARES
    delay, to_publication = settings.delay and Delay.of(*settings.delay), settings.publication_delay
    pooled = settings.pool.development if settings.pool else None
    return {
        name: Observation.of(
            data,
            name,
            settings.model,
            settings.likelihood,
            in_blocks=in_blocks,
            delay=None if index else delay,
            truncation=truncation_of(data, name, to_publication, guess=in_blocks, pooled=None if index else pooled),
        )
        for index, name in enumerate(data.series)
    }


def break_days(data: CaseData, breakpoints: Iterable[str]) -> list[int]:
    """Return the time at which each breakpoint's date begins."""
    days = []
    for text in breakpoints:
        day = (as_date(text, "breakpoints", dated=data.dated) - data.origin).days
        if not 0 < day < data.days:
            first, last = data.label(data.origin), data.label(data.end)
            raise InputError(f"The breakpoint {text} must be after {first} and no later than {last}.")
        days.append(day)
    return days


def _listed(given: Any) -> Iterable[Any]:
    return given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]


def _one_of(kind: str, name: Any, known: Iterable[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise unknown_name(kind, name, known)
    return name


def _whole(flag: str, value: Any, lowest: int, highest: int) -> int:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"--{flag} is {value!r}. Give a whole number from {lowest:,} to {highest:,}.")
    return int(value)


def _number(what: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} is {value!r}. Give one finite number.")
    return number


def _mean_and_sd(flag: str, given: Any, longest: float = LONGEST_GENERATION) -> tuple[float, float | None] | None:
    if given is None:
        return None
    days = [_number(flag, part) for part in _listed(given)]
    if not (1 <= len(days) <= 2 and all(0 < one < longest for one in days)):
        raise InputError(
            f"{flag} is {given!r}. Give a mean in days, or a mean and an SD, "
            f"both above 0 and below {longest:,.0f}: 5.2 or 5.2,1.7."
        )
    return days[0], days[1] if days[1:] else None


def _steps_per_day(step: Any, model: Model) -> float:
    length, most = _number("--step", step), MOST_STEPS_PER_DAY * model.unit_days
    if not 1 / most <= length <= 1:
        raise InputError(f"--step is {length:g}. Give a step in {model.time_unit}s from 1/{most:g} to 1, such as 0.25.")
    return steps_a_day(length * model.unit_days * (1 + 1e-5))


def _season(given: Any) -> float:
    named = {AUTO: YEAR, "none": 0.0}
    try:
        days = named[given] if given in named else float(given)
    except (TypeError, ValueError):
        days = math.nan
    if not (given == "none" or _SHORTEST_SEASON <= days <= MOST_DAYS):
        raise InputError(
            f"--season is {given!r}. Give auto, none, or the days in one cycle, from {_SHORTEST_SEASON} to "
            f"{MOST_DAYS:,}. A pattern of weekdays is allowed for anyway."
        )
    return days


def _truncation(given: Any) -> tuple[float, float | None] | None:
    is_none = isinstance(given, str) and given.strip().lower() == "none"
    return (0.0, None) if is_none else _mean_and_sd("--truncation", given, _LONGEST_DELAY)


def _by_name(given: Mapping[str, Any], option: str, example: str) -> Mapping[str, Any]:
    table = given.get(option, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{option} is {table!r}. Give a dict by parameter name, such as {example}.")
    return table


def _choices(given: Mapping[str, Any], model: Model) -> Choices:
    fixed = {name: _number(name, value) for name, value in _by_name(given, "set", "{'gamma': 0.1}").items()}
    if "alpha" in given:
        alpha = given["alpha"]
        for name, value in (named_orders(model, alpha) if isinstance(alpha, Mapping) else {"alpha": alpha}).items():
            if fixed.setdefault(name, order := _number(name, value)) != order:
                raise InputError(f"{name} is given twice, by --alpha and by --set. Keep one.")
    texts = _by_name(given, "prior", "{'gamma': 'lognormal(0.1, 0.2)'}")
    priors = {name: text if isinstance(text, Prior) else parse_prior(text) for name, text in texts.items()}
    for name in fixed.keys() & priors.keys():
        raise InputError(f"{name} is both fixed and given a prior. Keep one.")
    bounds = {name: _bounds(name, pair) for name, pair in _by_name(given, "bounds", "{'R0': (1, 5)}").items()}
    return _with_checked_orders(Choices(fixed, priors, bounds), model)


def _with_checked_orders(choices: Choices, model: Model) -> Choices:
    own = [order_name(name) for name in with_own_orders(model, choices)]
    for name in ("alpha", *own):
        if not 0 < (order := choices.fixed.get(name, 1)) <= 1:
            raise InputError(f"The order {name} is {order:g}, but must be above 0 and at most 1. Try 0.9.")
        low, high = choices.bounds.get(name, (0.0, 1.0))
        if low < 0 or high > 1:
            raise InputError(f"The bounds on {name} are {low:g} and {high:g}, but an order lies between 0 and 1.")
    if own and "alpha" in choices and choices.fixed.get("alpha") != 1:
        raise InputError(f"Give either alpha or {', '.join(own)}. Compartments without an order of their own have 1.")
    return replace(choices, fixed={**choices.fixed, "alpha": 1.0}) if own else choices


def _bounds(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"The bounds on {name} are {pair!r}. Give two numbers, the lower first.")
    return low, high
