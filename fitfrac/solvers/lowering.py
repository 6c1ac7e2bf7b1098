"""A system's expressions as functions of compiled code. They go from tree to LLVM, and never through source text."""

from collections.abc import Callable, Sequence
from typing import Any

from fitfrac.solvers.rows import Rows, compiled, pack, unpack
from fitfrac.solvers.system import TIME, System, bind
from fitfrac.solvers.tolerances import NEARLY_ZERO
from fitfrac.solvers.vectors import Vector, vector_operations
from fitfrac.symbolic.elimination import solve_sparse
from fitfrac.symbolic.expressions import apply, symbol

# Compiled code names its system by key, because numba's cache can compare strings between processes.
_SYSTEMS: dict[str, System] = {}


def register(system: System) -> str:
    """Return the constant by which compiled code refers to `system`."""
    _SYSTEMS[system.key] = system
    return system.key


def _values(builder: Any, states: Sequence[Vector], inputs: Any) -> dict[str, Any]:
    parameters, time, *rest = (unpack(builder, builder.extract_value(inputs, part)) for part in range(len(inputs.type)))
    return bind(states, parameters, time[0], *rest)


def _evaluation(expressions: Sequence[Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, operations = _values(builder, unpack(builder, arguments[1]), arguments[2]), vector_operations(builder)
        return pack(builder, [expression.evaluate(values, operations) for expression in expressions])

    return emit


@compiled
def slopes(typing: Any, key: Any, y: Any, inputs: Any) -> Any:
    """f(y), where `inputs` is (parameters, time, curves), and then the gains and offsets of any stays."""
    return y(key, y, inputs), _evaluation(_SYSTEMS[key.literal_value].slopes)


@compiled
def outputs(typing: Any, key: Any, y: Any, inputs: Any) -> Any:
    """The quantities whose daily integrals are recorded."""
    expressions = _SYSTEMS[key.literal_value].outputs
    return Rows(len(expressions))(key, y, inputs), _evaluation(expressions)


@compiled
def staying(typing: Any, key: Any, y: Any, inputs: Any) -> Any:
    """Each stay's change from its past size."""
    expressions = [stay.change for stay in _SYSTEMS[key.literal_value].stays]
    return Rows(len(expressions))(key, y, inputs), _evaluation(expressions)


@compiled
def survival(typing: Any, key: Any, y: Any, inputs: Any) -> Any:
    """For each stay, the share that escapes its ordinary exits for the time in `inputs`."""
    expressions = [apply("exp", -(stay.exit_rate * symbol(TIME))) for stay in _SYSTEMS[key.literal_value].stays]
    return Rows(len(expressions))(key, y, inputs), _evaluation(expressions)


@compiled
def newton_change(typing: Any, key: Any, y: Any, inputs: Any, weight: Any, residual: Any) -> Any:
    """Solve (1 - weight * Jacobian) x = residual, unrolled over the entries that are not zero.

    Pivots are taken without their sign. They are positive near the non-negative root, so convergence to it stays
    quadratic, while a root at which growth outruns 1 / weight, and which has negative states, repels.
    """
    jacobian = _SYSTEMS[key.literal_value].jacobian

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operations, nearly_zero = vector_operations(builder), Vector.of(builder, NEARLY_ZERO)
        states = [state.larger(nearly_zero) for state in unpack(builder, arguments[1])]
        values, factors = _values(builder, states, arguments[2]), [-one for one in unpack(builder, arguments[3])]
        matrix = {
            at: factors[at[0] % len(factors)] * entry.evaluate(values, operations) for at, entry in jacobian.items()
        }
        one = Vector.of(builder, 1)
        for row in range(y.count):
            matrix[row, row] = one + matrix[row, row] if (row, row) in matrix else one
        return pack(builder, solve_sparse(matrix, unpack(builder, arguments[4]), lambda pivot: abs(pivot).reciprocal()))

    return y(key, y, inputs, weight, residual), emit
