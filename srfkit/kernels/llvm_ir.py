"""A program as LLVM's text: one loop that takes `LANES` rows at a time in vector registers."""

import math
import struct
from collections.abc import Iterable, Sequence

from srfkit.kernels.trace import Number, Program, Term

LANES = 8

_REAL, _FLAG = f"<{LANES} x double>", f"<{LANES} x i1>"
_INSTRUCTIONS = {
    "add": f"fadd {_REAL} {{}}, {{}}",
    "sub": f"fsub {_REAL} {{}}, {{}}",
    "mul": f"fmul {_REAL} {{}}, {{}}",
    "div": f"fdiv {_REAL} {{}}, {{}}",
    "neg": f"fneg {_REAL} {{}}",
    "lt": f"fcmp olt {_REAL} {{}}, {{}}",
    "le": f"fcmp ole {_REAL} {{}}, {{}}",
    "eq": f"fcmp oeq {_REAL} {{}}, {{}}",
    "and": f"and {_FLAG} {{}}, {{}}",
    "or": f"or {_FLAG} {{}}, {{}}",
    "not": f"icmp eq {_FLAG} {{}}, zeroinitializer",
    "select": f"select {_FLAG} {{}}, {_REAL} {{}}, {_REAL} {{}}",
}
_DECLARATIONS = ""
for _op, _name, _count in [
    ("abs", "fabs", 1), ("sqrt", "sqrt", 1), ("copysign", "copysign", 2), ("fma", "fmuladd", 3)
]:  # fmt: skip
    _function = f"{_REAL} @llvm.{_name}.v{LANES}f64"
    _INSTRUCTIONS[_op] = f"call {_function}({', '.join([_REAL + ' {}'] * _count)})"
    _DECLARATIONS += f"declare {_function}({', '.join([_REAL] * _count)})\n"

# The last pass steps back to end on the last row, so there is no remainder to handle.
_FUNCTION = """
define i32 @run(ptr noalias %operands, ptr noalias %out, i64 %rows) nounwind
    "min-legal-vector-width"="512" {{
entry:
  %last = sub i64 %rows, {lanes}
  {before}
  br label %loop
loop:
  %wanted = phi i64 [0, %entry], [%next, %loop]
  %seen = phi {real} [zeroinitializer, %entry], [{seen}, %loop]
  %past = icmp sgt i64 %wanted, %last
  %row = select i1 %past, i64 %last, i64 %wanted
  {loop}
  %next = add i64 %wanted, {lanes}
  %more = icmp slt i64 %next, %rows
  br i1 %more, label %loop, label %done
done:
  %flags = fcmp one {real} {seen}, zeroinitializer
  %bits = bitcast {flag} %flags to i{lanes}
  %result = zext i{lanes} %bits to i32
  ret i32 %result
}}
"""


def _constant(value: float) -> str:
    return "<" + ", ".join([f"double 0x{struct.pack('>d', value).hex()}"] * LANES) + ">"


class _Block:
    """Straight-line code. Each method adds instructions and returns the name of the result."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.lines: list[str] = []

    def add(self, instruction: str) -> str:
        name = f"%{self.prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def step(self, op: str, *args: str) -> str:
        return self.add(_INSTRUCTIONS[op].format(*args))

    def shuffle(self, size: int, first: str, second: str, picks: Iterable[int]) -> str:
        mask = [f"i32 {pick}" for pick in picks]
        vectors = f"<{size} x double> {first}, <{size} x double> {second}"
        return self.add(f"shufflevector {vectors}, <{len(mask)} x i32> <{', '.join(mask)}>")

    def address(self, base: str, row: str, width: int) -> str:
        return self.add(f"getelementptr [{width} x double], ptr {base}, i64 {row}")

    def load(self, address: str, width: int, uniform: bool) -> list[str]:
        """Read rows of `width` values, as one vector for each component."""
        size, stride = (width, 0) if uniform else (width * LANES, width)
        rows = self.add(f"load <{size} x double>, ptr {address}, align 8")
        return [
            self.shuffle(size, rows, "poison", (j + lane * stride for lane in range(LANES)))
            for j in range(width)
        ]

    def store(self, address: str, components: list[str]) -> None:
        """Write one vector for each component, as rows."""
        width, size, parts = len(components), LANES, components
        while len(parts) > 1:
            pairs = zip(parts[::2], [*parts[1::2], "poison"], strict=False)
            parts = [self.shuffle(size, a, b, range(2 * size)) for a, b in pairs]
            size *= 2
        picks = (j * LANES + lane for lane in range(LANES) for j in range(width))
        rows = self.shuffle(size, parts[0], "poison", picks)
        self.lines.append(f"store <{width * LANES} x double> {rows}, ptr {address}, align 8")


def write_module(program: Program, uniform: Sequence[bool]) -> str:
    """Write `run(operands, out, rows)`, which returns non-zero if any row needs a closer look.

    An operand marked `uniform` has one row that serves for all.
    """
    before, loop = _Block("b"), _Block("v")
    names: dict[int, str] = {}

    def name(value: Number) -> str:
        return names[value.index] if isinstance(value, Term) else _constant(value)

    for i, (operand, once) in enumerate(zip(program.operands, uniform, strict=True)):
        slot = before.add(f"getelementptr ptr, ptr %operands, i64 {i}")
        address = before.add(f"load ptr, ptr {slot}")
        if not once:
            address = loop.address(address, "%row", len(operand))
        loaded = (before if once else loop).load(address, len(operand), once)
        names.update(zip((term.index for term in operand), loaded, strict=True))

    # `gap` is NaN in a row with a NaN and 0.0 elsewhere, so adding it also turns −0.0 into 0.0.
    zero = gap = _constant(0.0)
    largest = zero
    for term in program.inputs:
        gap = loop.step("fma", name(term), zero, gap)
        size = loop.step("abs", name(term))
        largest = loop.step("select", loop.step("lt", largest, size), size, largest)
    bad = loop.step("eq", largest, _constant(math.inf))

    for step in program.steps:
        args = [name(arg) for arg in step.args]
        varies = any(arg.startswith("%v") for arg in args)
        names[step.index] = (loop if varies else before).step(step.op, *args)
    for flag in dict.fromkeys(name(check.bad) for check in program.checks):
        bad = loop.step("or", bad, flag)
    seen = loop.step("select", bad, _constant(1.0), "%seen")

    outputs = [loop.step("add", name(output), gap) for output in program.outputs]
    loop.store(loop.address("%out", "%row", len(outputs)), outputs)
    return _DECLARATIONS + _FUNCTION.format(
        before="\n  ".join(before.lines),
        loop="\n  ".join(loop.lines),
        seen=seen,
        lanes=LANES,
        real=_REAL,
        flag=_FLAG,
    )
