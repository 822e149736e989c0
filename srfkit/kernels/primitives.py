"""What a formula may use besides arithmetic, comparisons, `&`, `|` and `abs`.

Each takes terms while a formula is traced, and plain floats at any time.
"""

import math
from collections.abc import Callable

from srfkit.errors import Fault
from srfkit.kernels.trace import Check, Number, Term


def _primitive(op: str, on_floats: Callable[..., float]) -> Callable[..., Number]:
    def apply(*args: Number) -> Number:
        for arg in args:
            if isinstance(arg, Term):
                return arg.trace.step(op, *args)
        return on_floats(*args)

    return apply


sqrt = _primitive("sqrt", math.sqrt)
atan2 = _primitive("atan2", math.atan2)
copysign = _primitive("copysign", math.copysign)
multiply_add = _primitive("fma", lambda a, b, c: a * b + c)
_sin = _primitive("sin", math.sin)
_cos = _primitive("cos", math.cos)


def sincos(angle: Number) -> tuple[Number, Number]:
    """The sine and cosine of an angle in radians."""
    return _sin(angle), _cos(angle)


def select(condition: Number, if_true: Number, if_false: Number) -> Number:
    """Choose row by row. Both sides are computed, so neither should divide by zero."""
    if isinstance(condition, Term):
        return condition.trace.step("select", condition, if_true, if_false)
    return if_true if condition else if_false


def maximum(first: Number, *others: Number) -> Number:
    for other in others:
        first = select(first < other, other, first)
    return first


def refuse(bad: Number, fault: Fault, *shown: Number) -> None:
    """Refuse the rows where `bad` holds. `shown` fills in the fault's detail."""
    if isinstance(bad, Term):
        bad.trace.checks.append(Check(bad, fault, shown))
    else:
        fault.check(bad, *shown)


def defer(beyond_range: Number) -> None:
    """Hand a block to the NumPy executor if any of its rows is beyond a fast formula's range."""
    beyond_range.trace.checks.append(Check(beyond_range, None, ()))
