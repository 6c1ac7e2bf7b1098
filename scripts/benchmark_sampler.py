#!/usr/bin/env python3
"""Sample one posterior with fitfrac and with NumPyro's NUTS, and compare their speeds and their answers.

The posterior is that of SEIR at alpha = 1 with smooth transmission, on malaysia-phase2. NumPyro's model is written here
from its equations, with its own solver, and takes only constants from fitfrac. For a fair try it gets double precision,
a dense mass matrix, a start at the optimum, and each of two parameterisations. Its compiling is not timed.
"""

import argparse
import time

import peers

DATA = "malaysia-phase2"
COMPARED = ("R0", "psi", "gamma", "reporting", "initial_E", "dispersion")


def numpyro_model(problem, centred):
    import jax
    import jax.numpy as jnp
    import numpy as np
    import numpyro
    import numpyro.distributions as dist

    drift, seen, people, days = problem.transmission, problem.leading, problem.population, problem.data.days
    kept, factor = drift.law.conditional(drift.knots[:1], drift.knots[1:])
    counted = problem._setup.counted[0][drift.knots.astype(int)]
    blocks, errors = seen.gather(np.eye(days)), seen.likelihood

    def lognormal(name):
        prior = problem.space.prior(name)
        return numpyro.sample(name, dist.LogNormal(np.log(prior.a), prior.b))

    def model():
        r0, psi, gamma, seeds, ratio, dispersion = map(
            lognormal, ("R0", "psi", "gamma", "initial_E", "initial_I", "dispersion")
        )
        reporting = numpyro.sample(
            "reporting", dist.Beta(problem.space.prior("reporting").a, problem.space.prior("reporting").b)
        )
        roughness = drift.pace.scale * numpyro.sample("roughness", dist.LogNormal(0.0, drift.roughness_sd))
        exposed = seeds / reporting / people
        start = jnp.array([1 - exposed * (1 + ratio), exposed, exposed * ratio, 0.0])

        immune = counted / (reporting * start[0])
        level = -jnp.log(r0 * start[0] * (1 - immune / (1 + (immune / 0.95) ** 12) ** (1 / 12)))
        generation = 1 / psi + 1 / gamma
        shape = (psi**-2 + gamma**-2) / generation**2
        first = jnp.expm1(-level[0] * shape) / (generation * shape)
        if centred:
            later = numpyro.sample("growth", dist.MultivariateNormal(kept[:, 0] * first, scale_tril=roughness * factor))
        else:
            later = kept[:, 0] * first + roughness * factor @ numpyro.sample(
                "shocks", dist.Normal().expand([len(factor)])
            )
        times = jnp.arange(days + 1.0)
        base = 1 + jnp.interp(times, drift.knots, jnp.append(first, later)) * generation * shape
        log_r = (jnp.log(jnp.maximum(base, 0.35)) + jnp.minimum(base / 0.35 - 1, 0)) / shape
        beta = r0 * gamma * jnp.exp(jnp.interp(times, drift.knots, level) + log_r)

        def slopes(y, rate):
            infections, onsets = rate * y[0] * y[2], psi * y[1]
            return jnp.array([-infections, infections - onsets, onsets - gamma * y[2], onsets])

        def runge_kutta(y, rates):
            one = slopes(y, rates[0])
            two = slopes(y + one / 2, rates.mean())
            three = slopes(y + two / 2, rates.mean())
            change = (one + 2 * two + 2 * three + slopes(y + three, rates[1])) / 6
            return y + change, change[3]

        onsets = jax.lax.scan(runge_kutta, start, jnp.column_stack([beta[:-1], beta[1:]]))[1]
        size = 1 / (1 / (errors._rows[:, 0] * dispersion) + errors._extra[:, 0])
        expected = jnp.maximum(people * reporting * blocks @ onsets, 1e-8)
        numpyro.sample("counts", dist.NegativeBinomial2(expected, size, validate_args=False), obs=seen.counts)

    return model


def at_the_optimum(candidate):
    problem, z = candidate.problem, candidate.best
    points, drift = problem.at(z), problem.transmission
    values = {name: float(one[0]) for name, one in points.given.items()}
    curve = problem.log_transmission(z, problem.data.days)[drift.knots.astype(int)]
    return values | {
        "initial_E": values["initial_E"] * values["reporting"],
        "initial_I": values["initial_I"] / values["initial_E"],
        "roughness": float(problem.roughness(z)[0]),
        "growth": points.link.growth(curve - points.steady(drift.knots))[1:, 0],
        "shocks": z[0, problem.curve_columns],
    }


def with_numpyro(candidate, centred, warm_up, count):
    """Return the draws by name, the seconds of the warm-up and of the sampling, and the divergences."""
    import jax
    import numpy as np
    from numpyro import enable_x64, infer

    enable_x64()
    start = infer.init_to_value(values=at_the_optimum(candidate))
    kernel = infer.NUTS(numpyro_model(candidate.problem, centred), dense_mass=True, init_strategy=start)
    state = kernel.init(jax.random.PRNGKey(1), warm_up, model_args=(), model_kwargs={})
    step = jax.jit(lambda state: kernel.sample(state, (), {}))
    state, states, clock = jax.block_until_ready(step(step(state))), [], []
    for _ in range(warm_up + count):
        clock.append(time.process_time())
        states.append(state := jax.block_until_ready(step(state)))
    seconds = clock[warm_up] - clock[0], time.process_time() - clock[warm_up]
    draws = {name: np.array([one.z[name] for one in states[warm_up:]]) for name in state.z}
    draws = {name: one if name in ("growth", "shocks") else np.exp(one) for name, one in draws.items()}
    draws["reporting"] /= 1 + draws["reporting"]
    draws["initial_E"] /= draws["reporting"]
    return draws, seconds, sum(bool(one.diverging) for one in states[warm_up:])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--warm-up", type=int, default=500)
    parser.add_argument("--draws", type=int, default=1000)
    given = parser.parse_args()
    peers.enter_benchmark_environment("numpyro")
    import numpy as np

    import fitfrac
    from fitfrac.inference.sampling.ranks import effective_sizes

    options = {"alpha": 1, "transmission": "smooth"}
    fitfrac.fit(DATA, max_steps=20, **options)
    started = time.process_time()
    fit = fitfrac.fit(DATA, **options)
    seconds, effective = time.process_time() - started, fit.diagnostics.ess_min
    print(f"{peers.machine()}\n\n| Sampler | Processor seconds | Effective samples | A second | Divergences |")
    print(
        f"|---|--:|--:|--:|--:|\n| fitfrac | {seconds:.1f} | {effective:,.0f} | {effective / seconds:,.0f} | |",
        flush=True,
    )
    runs = []
    for centred in (True, False):
        draws, (warming, sampling), divergences = with_numpyro(fit._result.leading, centred, given.warm_up, given.draws)
        effective = effective_sizes(np.column_stack([*draws.values()])[None]).min()
        runs.append((effective, draws))
        print(
            f"| NumPyro, {'not ' * (not centred)}centred | {warming:.0f} to warm up, {sampling:.0f} to sample "
            f"| {effective:,.0f} | {effective / (warming + sampling):.1f} | {divergences} |",
            flush=True,
        )
    ours, theirs = fit.draws(), max(runs, key=lambda run: run[0])[1]
    print(
        "\n| Median (95% interval) | fitfrac | NumPyro | Gap in the mean log, in standard errors |\n|---|---|---|--:|"
    )
    for name in COMPARED:
        both = np.log(ours[name].to_numpy()), np.log(theirs[name])
        sizes = fit.diagnostics.ess_min, effective_sizes(both[1][None, :, None])[0]
        error = np.sqrt(sum(one.var() / size for one, size in zip(both, sizes, strict=True)))
        cells = ("{:.3g} ({:.3g} to {:.3g})".format(*np.exp(np.quantile(one, [0.5, 0.025, 0.975]))) for one in both)
        print(f"| {name} | {' | '.join(cells)} | {(both[0].mean() - both[1].mean()) / error:+.1f} |")


if __name__ == "__main__":
    main()
