"""Running emcee in stages until it converges.

Each stage has a frozen proposal, learnt from the stage before with more effort. The first stage that passes
every check is the result; all before it is warm-up.
"""

import math
from dataclasses import replace

import numpy as np

from fitfrac.inference.sampling.checkpoint import Checkpoint, RunState
from fitfrac.inference.sampling.conditioning import Target
from fitfrac.inference.sampling.convergence import (
    AUTOCORRELATION_TIMES,
    ENSEMBLES,
    FEWEST_EFFECTIVE,
    RHAT_LIMIT,
    WALKERS,
    Diagnostics,
    autocorrelation_time,
    rhat_and_ess,
)
from fitfrac.inference.sampling.emcee_import import import_emcee
from fitfrac.inference.sampling.proposal import Effort, Proposal
from fitfrac.support.arrays import Floats
from fitfrac.support.progress import progress

_ALL_WALKERS = ENSEMBLES * WALKERS
_FIRST_STAGE, _LONGEST_AT_FIRST = 16, 192
_WARM_UP_STAGES = 2
# The autocorrelation sets a chain's length. So after the warm-up, a curve of this many coordinates, whose every point
# costs much, keeps half the walkers, and one of twice as many keeps a quarter.
_COSTLY_CURVE = 30
# No better proposal would end a run in fewer points than this.
_FEW_POINTS = 48_000
# A stage goes on if it needs at most this many times the steps taken so far.
_PATIENCE = 1.5
# A block of steps is the unit of seeding and of checkpoints, so a resumed run repeats an unbroken one exactly.
_BLOCK = 32
_MOST_RECORDED = 65_536
_POOL_DRAWS = 4096
# Each stage after the warm-up takes the next, as does one that follows a poor share of accepted moves.
_EFFORTS = (Effort(64), Effort(96), Effort(128, 1), Effort(160, 1), Effort(224, 1, True), Effort(288, 2, True))
_POOR_ACCEPTANCE = 0.45
# A region is missed if this share of the probes has an importance weight this far above every draw's, in the log.
_MISSED_SHARE, _MISSED_MARGIN, _DRAWS_WEIGHED = 0.05, 2.0, 1024


def sample(
    target: Target,
    starts: Floats,
    *,
    seed: int,
    draws: int,
    max_steps: int,
    probes: Floats | None = None,
    checkpoint: Checkpoint | None = None,
) -> tuple[Floats, Diagnostics]:
    """Sample from rough draws `starts` (n, size). Returns about `draws` draws, step by step, and their diagnostics.

    The ensembles share one proposal, so R-hat cannot show a region that it leaves out. `probes` (n, size) can: they
    are draws from some other approximation of the posterior.
    """
    state = checkpoint.load() if checkpoint else None
    if state is None:
        state = RunState(starts, starts[:_ALL_WALKERS], np.empty((0, _ALL_WALKERS, starts.shape[1])))
        state.stage_length = min(_FIRST_STAGE, max_steps)
    proposal = _learn_proposal(state, target, seed)
    with progress("Sampling the posterior") as show:
        while True:
            while state.stage_steps < state.stage_length:
                _run_block(state, target, proposal, np.random.default_rng([seed, 1, state.total_steps]))
                # The end is not known in advance, so the bar runs to the end of this stage.
                show(state.total_steps / (state.total_steps - state.stage_steps + state.stage_length))
                if checkpoint:
                    checkpoint.save(state)
            steps_left = max_steps - state.total_steps
            time = autocorrelation_time(state.history) * state.stride
            needed = max(AUTOCORRELATION_TIMES * time, min(draws, _MOST_RECORDED / 2) / len(state.positions))
            warm = state.stage >= _WARM_UP_STAGES
            if steps_left <= 0 or (warm and state.stage_steps >= needed):
                kept, diagnostics = _conclude(state, draws, time)
                missed = kept[:0] if probes is None else _missed(proposal, target, kept, probes)
                diagnostics = replace(diagnostics, converged=diagnostics.converged and not len(missed))
                if diagnostics.converged or steps_left < _BLOCK:
                    break
                if len(missed):
                    _begin_next_stage(state, target, steps_left)
                    state.pool = np.random.default_rng(seed).permutation(np.vstack([state.pool, *[missed] * 4]))
                    proposal = _learn_proposal(state, target, seed)
                    continue
                needed = 2 * state.stage_steps
            # Going on is cheaper than starting afresh, unless a better proposal is badly needed.
            affordable = max(_FEW_POINTS / len(state.positions), state.stage_steps + _PATIENCE * state.total_steps)
            if (warm and needed <= affordable) or steps_left < state.stage_steps:
                # A short chain understates its autocorrelation, so it is looked at again before it has trebled.
                more = np.clip(math.ceil(1.05 * needed) - state.stage_steps, _BLOCK // 2, 2 * state.stage_steps)
                state.stage_length += min(int(more), steps_left)
            else:
                _begin_next_stage(state, target, steps_left)
                proposal = _learn_proposal(state, target, seed)
    if checkpoint:
        checkpoint.finish(state)
    return kept, diagnostics


def kept_draws(wanted: int) -> int:
    """Return the number of draws that makes whole steps of every walker."""
    return math.ceil(wanted / _ALL_WALKERS) * _ALL_WALKERS


def _learn_proposal(state: RunState, target: Target, seed: int) -> Proposal:
    effort = _EFFORTS[min(state.effort, len(_EFFORTS) - 1)]
    return Proposal.learn(state.pool, target, np.random.default_rng([seed, 0, state.stage]), effort)


def _run_block(state: RunState, target: Target, proposal: Proposal, rng: np.random.Generator) -> None:
    emcee, steps = import_emcee(), min(_BLOCK, state.stage_length - state.stage_steps)
    conditioning, tried = proposal.conditioning, np.empty_like(state.positions)

    def log_density(standard: Floats) -> Floats:
        # Keeping the points spares solving for them again.
        tried[:], log_volume = conditioning.backward(standard)
        return target.log_density(tried) + log_volume

    move = emcee.moves.MHMove(lambda standard, _: proposal.propose(standard, rng))
    sampler = emcee.EnsembleSampler(*state.positions.shape, log_density, moves=move, vectorize=True)
    # emcee's own wrapper prints the walkers and a traceback for any exception, even Ctrl-C.
    sampler.log_prob_fn = log_density
    # emcee would otherwise copy numpy's global random state.
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    positions, records, accepted = state.positions, [], 0.0
    with np.errstate(invalid="ignore"):
        standard = conditioning.forward(positions)
        start = emcee.State(standard, random_state=seeded)
        for step in sampler.sample(start, iterations=steps, store=False, skip_initial_state_check=True):
            moved = (step.coords != standard).any(axis=1)
            standard, positions = step.coords.copy(), np.where(moved[:, None], tried, positions)
            records.append(positions)
            accepted += float(moved.mean())
    due = (state.stage_steps + np.arange(steps)) % state.stride == 0
    state.history, state.positions = np.concatenate([state.history, np.array(records)[due]]), positions
    if len(state.history) * len(positions) > _MOST_RECORDED:
        state.history, state.stride = state.history[::2], 2 * state.stride
    state.accepted += accepted
    state.stage_steps += steps
    state.total_steps += steps


def _spread_records(history: Floats, draws: int) -> Floats:
    """Return evenly spaced records (n, walkers, size) that hold so many draws, or all if they hold fewer."""
    spread: Floats = history[np.unique(np.linspace(len(history) - 1, 0, draws // history.shape[1]).round().astype(int))]
    return spread


def _conclude(state: RunState, draws: int, time: float) -> tuple[Floats, Diagnostics]:
    records, (_, walkers, size) = _spread_records(state.history, kept_draws(draws)), state.history.shape
    # Draws are kept as those of a full set of walkers. Where fewer ran, each one's path is cut into lengths.
    lengths = _ALL_WALKERS // walkers
    records = records[len(records) % lengths :]
    kept = records.reshape(lengths, -1, walkers, size).transpose(1, 2, 0, 3).reshape(-1, size)
    rhat, ess = rhat_and_ess(records)
    long_enough = state.stage >= _WARM_UP_STAGES and state.stage_steps >= AUTOCORRELATION_TIMES * time
    return kept, Diagnostics(
        converged=bool(long_enough and rhat.max() <= RHAT_LIMIT and ess.min() >= FEWEST_EFFECTIVE),
        rhat_max=float(rhat.max()),
        ess_min=float(ess.min()),
        autocorrelation_time=time,
        steps=state.stage_steps,
        acceptance=state.accepted / state.stage_steps,
        ensembles=ENSEMBLES,
        walkers=walkers // ENSEMBLES,
    )


def _missed(proposal: Proposal, target: Target, kept: Floats, probes: Floats) -> Floats:
    """Return the probes where the posterior is far denser than the proposal is anywhere else, if there are many."""
    with np.errstate(all="ignore"):
        own, theirs = (target.log_density(z) - proposal.log_density(z) for z in (kept[-_DRAWS_WEIGHED:], probes))
    beyond = theirs > np.nanmax(own) + _MISSED_MARGIN
    missed: Floats = probes[beyond & (beyond.mean() > _MISSED_SHARE)]
    return missed


def _begin_next_stage(state: RunState, target: Target, steps_left: int) -> None:
    pool = _spread_records(state.history[len(state.history) // 4 :], _POOL_DRAWS).reshape(-1, state.history.shape[2])
    if state.stage < _WARM_UP_STAGES:
        state.positions = _without_stragglers(state.positions, target)
    if state.stage + 1 == _WARM_UP_STAGES:
        state.positions = state.positions[:: 2 ** min((pool.shape[1] - len(target.drivers)) // _COSTLY_CURVE, 2)]
    state.effort += (state.stage + 1 >= _WARM_UP_STAGES) + (state.accepted < _POOR_ACCEPTANCE * state.stage_steps)
    state.pool, state.history = pool, np.empty((0, *state.positions.shape))
    state.stage, state.stage_length = state.stage + 1, min(2 * state.stage_steps, _LONGEST_AT_FIRST, steps_left)
    state.stage_steps, state.accepted = 0, 0.0
    state.stride = 1


def _without_stragglers(positions: Floats, target: Target) -> Floats:
    """Move walkers that started far off the ridge, where they could stay for ever, beside others of their ensemble."""
    density = target.log_density(positions).reshape(ENSEMBLES, WALKERS)
    lost = density < np.median(density) - 15 - 3 * math.sqrt(positions.shape[1])
    best_first = np.argsort(-density, axis=1)
    rank = np.argsort(best_first, axis=1)
    source = np.where(lost, np.take_along_axis(best_first, WALKERS - 1 - rank, axis=1), np.arange(WALKERS))
    return positions[(source + WALKERS * np.arange(ENSEMBLES)[:, None]).ravel()]
