"""What is fitted and under which priors. They rank so: flags, a named disease, the model file, the default disease."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fitfrac.models.definition import Model, Observable
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.orders import order_name, with_own_orders
from fitfrac.models.priors import FLAT, Prior
from fitfrac.objective.diseases.profile import Disease
from fitfrac.objective.diseases.stays import stay_priors
from fitfrac.objective.endemic import EQUILIBRIUM_RATIO, EndemicStart, looks_endemic
from fitfrac.objective.inputs import Covariate
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.observation.truncation import LATE_REPORTS
from fitfrac.objective.space import Coordinate, Space, initial_name, noise_name, reporting_name, share_name
from fitfrac.objective.typical import SteadyEpidemic, median_rates
from fitfrac.support.errors import InputError, unknown_name

Bounds = tuple[float, float]

# The priors below are set by the scale of the data, or by none, and so belong to no disease.
_ANY_SHARE = Prior("uniform", 0.0, 1.0)
_NEAR_EQUILIBRIUM = Prior("lognormal", 1.0, 0.5)
# SDs of the log of the first infected compartment on day 0, and of each other one's ratio to it.
_SEED_SD, _SEED_RATIO_SD = 2.0, 1.0
# The SD of the log of a further series' own reporting, about what the leading series suggests.
_OWN_REPORTING_SD = 2.0
# The SD of the log of the dispersion, about what the scatter from day to day shows.
_SCATTER_SD = 0.8
# A flat prior on a covariate's effect is this many times as wide as the default.
_FLAT_EFFECT = 10

LOWEST_ORDER = 0.1

_POSITIVE: Bounds = (0.0, math.inf)
_FRACTION: Bounds = (0.0, 1.0)


@dataclass(frozen=True)
class Choices:
    """What a user has said about each quantity."""

    fixed: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, Prior] = field(default_factory=dict)
    bounds: Mapping[str, Bounds] = field(default_factory=dict)

    def __contains__(self, name: object) -> bool:
        return name in self.fixed or name in self.priors or name in self.bounds

    def typical(self) -> dict[str, float]:
        """The value of each quantity that is fixed, and the median of each prior."""
        return {name: float(prior.from_standard(np.zeros(1))[0]) for name, prior in self.priors.items()} | {
            **self.fixed
        }

    def without(self, names: set[str]) -> "Choices":
        """Return these choices less whatever was said about `names`."""
        return Choices(*({key: table[key] for key in table if key not in names} for table in vars(self).values()))


class _SpaceBuilder:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.known: list[str] = []
        self.coordinates: list[Coordinate] = []
        self.fixed: dict[str, float] = {}

    @property
    def space(self) -> Space:
        return Space(tuple(self.coordinates), dict(self.fixed))

    def add(
        self, name: str, default: Prior | None, limits: Bounds, *, zero_allowed: bool = False, order: str = ""
    ) -> None:
        """Fix or free a quantity. One with no default prior is left out unless the user speaks of it.

        With an `order`, the prior is that of a stay's rate before it is raised to that quantity.
        """
        self.known.append(name)
        low, high = self.choices.bounds.get(name, limits)
        low, high = max(low, limits[0]), min(high, limits[1])
        if name in self.choices.fixed:
            value = self.fixed[name] = self.choices.fixed[name]
            if not low <= value <= high or (value == 0 and not zero_allowed):
                above = "above 0" if low == 0 and not zero_allowed else f"at least {low:g}"
                raise InputError(f"{name} cannot be {value:g}. Set it {above}{_at_most(high)}.")
        elif name in self.choices or default:
            prior = self.choices.priors.get(name) or default or _between(name, low, high)
            # On a log scale, a flat prior would put a fraction at 0.
            prior = _ANY_SHARE if prior == FLAT and limits == _FRACTION else prior
            if prior == FLAT and default and limits[0] < 0:
                # Nor could it be negative.
                prior = replace(default, b=_FLAT_EFFECT * default.b)
            try:
                self.coordinates.append(
                    Coordinate(name, prior.within(low, high), stay=bool(order), order=order or "alpha")
                )
            except InputError as error:
                raise InputError(f"{name}: {error}") from None


def _at_most(high: float) -> str:
    return f" and at most {high:g}" if math.isfinite(high) else ""


def _between(name: str, low: float, high: float) -> Prior:
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise InputError(f"{name} has no default prior, so give it two finite bounds that it can meet, or a --prior.")
    return Prior("loguniform" if low > 0 else "uniform", low, high)


def build_space(
    observations: Mapping[str, Observation],
    model: Model,
    choices: Choices,
    disease: Disease,
    population: float,
    *,
    imposed: bool,
    operator: FractionalOperator,
    covariates: Sequence[Covariate] = (),
) -> Space:
    """Decide what is fitted, under which priors, and what is held fixed.

    An `imposed` disease wins over the model file.
    """
    builder, defaults, leading = _SpaceBuilder(choices), disease.priors, next(iter(observations))
    filed = Choices(priors={name: one.prior for name, one in model.parameters.items() if one.prior})
    typical = {name: value for name, value in (filed.typical() | choices.typical()).items() if name in model.parameters}
    stays = stay_priors(model, disease, typical, {*choices.fixed, *choices.priors}, imposed=imposed)
    _add_transmission(builder, model, defaults["R0"], population)
    _add_rates_and_orders(builder, model, operator, stays, defaults["alpha"])
    for covariate in covariates:
        if covariate.name in model.parameters:
            raise InputError(f"{covariate.name} is a parameter of the model. Rename it, or the covariate's column.")
        builder.add(covariate.name, covariate.prior, (-math.inf, math.inf), zero_allowed=True)
    _add_reporting(builder, "reporting", observations[leading].observable, defaults["reporting"], _FRACTION)
    for name, one in observations.items():
        if one.observable.share:
            builder.add(share_name(name), defaults.get(share_name(name), _ANY_SHARE), _FRACTION)
    steady = SteadyEpidemic.of(builder.space, model, population)
    for name, one in observations.items():
        if (own := reporting_name(name, one.observable, leading)) != "reporting":
            limits = _POSITIVE if one.observable.has_any_unit else _FRACTION
            prior = _rounded(min(steady.reporting(one, observations[leading]), limits[1]), _OWN_REPORTING_SD)
            _add_reporting(builder, own, one.observable, prior, limits)
    if not _add_endemic_start(builder, model, observations[leading], population):
        _add_initial_state(builder, model, steady.seeds(observations[leading]), population)
        _add_observed_starts(builder, model, observations)
    for name, one in observations.items():
        if noise := one.likelihood.noise_name:
            prior = _noise_prior(one, defaults.get(noise))
            builder.add(noise_name(noise, name, leading), prior, one.likelihood.noise_bounds)
        if one.truncation:
            prior = Prior("lognormal", 1.0, round(one.truncation.shared_sd, 2))
            builder.add(noise_name(LATE_REPORTS, name, leading), prior, _POSITIVE)
    for name in (*choices.fixed, *choices.priors, *choices.bounds):
        if name not in builder.known:
            if (compartment := name.removesuffix("(0)").removesuffix("0")) in model.compartments:
                raise InputError(f"Unknown parameter {name!r}. The size on day 0 is {initial_name(compartment)!r}.")
            raise unknown_name("parameter", name, dict.fromkeys([model.transmission, "R0", *builder.known]))
    return builder.space


def _add_rates_and_orders(
    builder: _SpaceBuilder, model: Model, operator: FractionalOperator, stays: Mapping[str, Prior], order_prior: Prior
) -> None:
    own = {name: order_name(name) for name in with_own_orders(model, builder.choices)}
    operator.check(model, own)
    # Under "power" the solver itself raises the rates to alpha.
    raised = {} if operator.units == "power" else operator.fractional_rates(model)
    for name, parameter in model.parameters.items():
        if name != model.transmission:
            order = own.get(raised[name], "alpha") if name in stays and name in raised else ""
            builder.add(name, stays.get(name, parameter.prior), parameter.bounds, zero_allowed=True, order=order)
    for name in ("alpha", *own.values()):
        builder.add(name, order_prior.within(LOWEST_ORDER, 1.0), _FRACTION)


def _add_reporting(builder: _SpaceBuilder, name: str, observable: Observable, default: Prior, limits: Bounds) -> None:
    stated = observable.reporting
    if stated is not None and observable.has_any_unit:
        limits = _POSITIVE
    if isinstance(stated, float) and name not in builder.choices:
        builder.choices = replace(builder.choices, fixed={**builder.choices.fixed, name: stated})
    builder.add(name, stated if isinstance(stated, Prior) else default, limits)


def _noise_prior(observation: Observation, default: Prior | None) -> Prior:
    if default is None:
        return _rounded(0.2 * float(np.sqrt(np.mean(observation.counts**2))), 2.0)
    # Sums say next to nothing of how their days scatter, so that is further evidence.
    dispersion = observation.daily_dispersion()
    return default if dispersion is None else _rounded(dispersion, _SCATTER_SD)


def _add_transmission(builder: _SpaceBuilder, model: Model, r0_prior: Prior, population: float) -> None:
    """Free R0 in place of the transmission rate where it can be, since R0 is the better known and mixes better."""
    name, choices = model.transmission, builder.choices
    parameter = model.parameters[name]
    given = {other: value for other, value in choices.fixed.items() if other in model.parameters}
    single, double = model.r0(model.complete(given | {name: np.array([1.0, 2.0])}, population), population).tolist()
    proportional = 0 < single < math.inf and math.isclose(double, 2**model.r0_power * single, rel_tol=1e-6)
    if "R0" in choices and name in choices:
        raise InputError(f"R0 and {name} determine each other. Set, bound or give a prior to only one of them.")
    if "R0" in choices and not proportional:
        raise InputError(f"R0 is not proportional to {name} in this model, so it cannot be set. Use {name} instead.")
    spoken_for = name in choices or parameter.prior or parameter.bounds[0] > 0 or parameter.bounds[1] < math.inf
    if "R0" in choices or (proportional and not spoken_for):
        builder.add("R0", r0_prior, _POSITIVE)
    else:
        r0 = float(r0_prior.from_standard(np.zeros(1))[0])
        median = (r0 / single) ** (1 / model.r0_power) if proportional else parameter.value or 1.0
        builder.add(name, parameter.prior or Prior("lognormal", float(f"{median:.2g}"), 1.0), parameter.bounds)


def _add_endemic_start(builder: _SpaceBuilder, model: Model, leading: Observation, population: float) -> bool:
    """Start near the equilibrium if the user asks, or if the counts look endemic and no start is given."""
    asked = EQUILIBRIUM_RATIO in builder.choices and EQUILIBRIUM_RATIO not in model.parameters
    given = [name for name in map(initial_name, model.compartments) if name in builder.choices]
    if asked and given:
        raise InputError(f"{EQUILIBRIUM_RATIO} and {given[0]} both say how the model starts. Keep one.")
    builder.known.append(EQUILIBRIUM_RATIO)
    if not asked and (given or EQUILIBRIUM_RATIO in model.parameters or not looks_endemic(model, leading)):
        return False
    space = builder.space
    r0 = model.r0(median_rates(space, model, population), population).max()
    highest = space.prior("R0").support[1] if "R0" in space.names else space.fixed.get("R0", r0)
    found = EndemicStart.of(space, model, population, FractionalOperator())
    if found is None or not highest > found.threshold:
        if asked:
            raise InputError(
                f"The model {model.name!r} has no endemic equilibrium to start from: that needs R0 above 1, and births "
                f"or loss of immunity. See `fitfrac analyze`, or leave out {EQUILIBRIUM_RATIO}."
            )
        return False
    builder.coordinates = [
        replace(one, prior=one.prior.within(found.threshold, math.inf)) if one.name == "R0" else one
        for one in space.coordinates
    ]
    builder.add(EQUILIBRIUM_RATIO, _NEAR_EQUILIBRIUM, _POSITIVE)
    return True


def _add_initial_state(builder: _SpaceBuilder, model: Model, sizes: Mapping[str, float], population: float) -> None:
    for compartment in model.compartments:
        most = population if compartment in model.people else math.inf
        builder.add(initial_name(compartment), None, (0.0, most), zero_allowed=True)
    seeds = {initial_name(name): size for name, size in sizes.items()}
    given = [name for name in seeds if name in builder.choices and builder.fixed.get(name) != 0]
    anchor = given[0] if given else None
    for name, typical in seeds.items():
        if name in builder.choices:
            continue
        if anchor is None:
            # On the scale of reports, so that the prior does not pull on the reporting fraction.
            builder.coordinates.append(Coordinate(name, _rounded(typical, _SEED_SD), per="reporting"))
            anchor = name
        else:
            builder.coordinates.append(
                Coordinate(name, _rounded(typical / seeds[anchor], _SEED_RATIO_SD), times=anchor)
            )
    if anchor is None:
        raise InputError(f"Nobody is infected on day 0. Set one of {', '.join(seeds)} above 0, or leave it to the fit.")
    if sum(builder.fixed.get(initial_name(name), 0.0) for name in model.people) > population * 1.1:
        raise InputError("The initial state holds more people than the population. Check --set and --population.")


def _add_observed_starts(builder: _SpaceBuilder, model: Model, observations: Mapping[str, Observation]) -> None:
    """Free the start of what a series shows to be occupied, such as a ward, where it would otherwise be 0."""
    for series, one in observations.items():
        held, first = one.observable.compartments, float(one.reports.values[0])
        started = {*builder.space.names, *builder.fixed, *map(initial_name, model.pools)}
        if first > 0 and started.isdisjoint(map(initial_name, held)):
            per = reporting_name(series, one.observable, next(iter(observations)))
            prior = _rounded(first / max(len(held), 1), _SEED_RATIO_SD)
            builder.coordinates += [Coordinate(initial_name(name), prior, per=per) for name in held]


def _rounded(median: float, sd: float) -> Prior:
    return Prior("lognormal", float(f"{median:.2g}"), sd)
