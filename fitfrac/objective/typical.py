"""The sizes that a steady epidemic would have, given the counts. They centre the priors that no disease can give."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitfrac.models.definition import Model
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.space import Space, share_name
from fitfrac.support.arrays import Floats

# Keeps a compartment that nobody leaves finite. It is per unit of the model's time.
_SLOWEST_EXIT = 1e-3
# About what one index case gives.
_FEWEST_A_DAY = 0.1


def median_rates(space: Space, model: Model, population: float) -> dict[str, Floats | float]:
    """Return the parameters at alpha = 1 and their priors' medians. Where R0 is fitted, transmission is the file's."""
    values = space.fixing("alpha", 1.0).values(np.zeros((1, len(space.coordinates))))
    return model.complete({name: values[name] for name in model.parameters if name in values}, population)


@dataclass(frozen=True)
class SteadyEpidemic:
    """The compartments' `sizes` and the `flows` when one person is infected a day, at the priors' `medians`."""

    model: Model
    medians: Mapping[str, float]
    sizes: Mapping[str, float]
    flows: Mapping[str, float]

    @classmethod
    def of(cls, space: Space, model: Model, population: float) -> "SteadyEpidemic":
        """Linearise the model before an outbreak."""
        values = space.fixing("alpha", 1.0).values(np.zeros((1, len(space.coordinates))))
        rates = median_rates(space, model, population)
        names = [name for name in model.compartments if name not in model.pools]
        probe = 1e-9 * population
        states = np.zeros((len(model.compartments), len(names) + 1))
        for pool, size in model.pool_sizes(rates, population).items():
            states[model.compartments.index(pool)] = size
        states[[model.compartments.index(name) for name in names], range(len(names))] = probe
        flows = model.flow_rates(rates, states, population)
        per_person = (flows[:, :-1] - flows[:, -1:]) / probe
        sizes = _occupancy(model, names, per_person)
        return cls(
            model,
            {name: float(value[0]) for name, value in values.items()},
            dict(zip(names, (sizes * model.unit_days).tolist(), strict=True)),
            dict(zip((flow.name for flow in model.flows), (per_person @ sizes).tolist(), strict=True)),
        )

    def seeds(self, leading: Observation) -> dict[str, float]:
        """Return the infected, on the scale of reports, who would steadily give the leading series' first counts."""
        first = _on_day_0(leading)
        return {name: first * self.sizes[name] / self._seen(leading) for name in self.model.infected}

    def reporting(self, series: Observation, leading: Observation) -> float:
        """Return the reporting of a series that agrees, over all the data, with that of the leading one."""
        own, led = (np.mean(one.per_day(0.0)) / self._seen(one) for one in (series, leading))
        return float(self.medians["reporting"] * (own / led if own > 0 and led > 0 else 1.0))

    def _seen(self, series: Observation) -> float:
        counted = series.observable
        seen = sum(self.flows[name] for name in counted.flows)
        seen += sum(self.sizes.get(name, 0.0) for name in counted.compartments)
        seen *= self.medians.get(share_name(series.name), 1.0)
        return seen if seen > 0 else sum(self.sizes[name] for name in self.model.infected)


def _on_day_0(series: Observation) -> float:
    """Return the count a day at first. Where day 0 is well before the first rows, their growth is followed back."""
    rates, ends = series.per_day(0.5), series.reports.end
    first = float(np.mean(rates[:3]))
    lead = ends[0] - np.diff(ends[:4], append=ends[0] + 1).max() - (series.delay.mean if series.delay else 0.0)
    early = max(int(np.searchsorted(ends, ends[0] + 3 * lead)), 6)
    if lead < 2 or len(ends) < early // 2:
        return first
    growth = max(float(np.polyfit(ends[:early], np.log(rates[:early]), 1)[0]), 0.0)
    return max(first * float(np.exp(-growth * lead)), min(first, _FEWEST_A_DAY))


def _occupancy(model: Model, names: list[str], per_person: Floats) -> Floats:
    """Return the size of each named compartment. `per_person` is (flows, names)."""
    leaving = np.array([[(flow.source == name) - (flow.target == name) for flow in model.flows] for name in names])
    is_infection = np.array([flow.is_infection for flow in model.flows])
    entry = np.maximum(-leaving[:, is_infection].sum(axis=1), 0) * np.isin(names, model.infected)
    transitions = leaving[:, ~is_infection] @ per_person[~is_infection] + _SLOWEST_EXIT * np.eye(len(names))
    occupancy = np.nan_to_num(np.linalg.solve(transitions, entry / max(entry.sum(), 1)), nan=1.0)
    people = np.isin(names, [name for name in model.infected if name in model.people] or model.infected)
    floored: Floats = np.maximum(occupancy, max(1e-3 * occupancy[people].max(), 1e-6))
    return floored
