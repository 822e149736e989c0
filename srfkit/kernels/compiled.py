"""The executor for large batches: machine code from llvmlite, kept on disk between processes.

llvmlite is numba's code generator. Used directly it is ready in a tenth of numba's time, so even
a first call can gain from it.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from srfkit.errors import SrfkitError, import_extra
from srfkit.files import replacing
from srfkit.kernels import settings
from srfkit.kernels.arrays import Array
from srfkit.kernels.llvm_ir import DOUBTFUL, HAS_GAPS, MOST_LANES, write_module
from srfkit.kernels.trace import Program
from srfkit.locks import fork_safe_lock

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
_MOST_CACHED_FILES = 500

# LLVM is used by one thread at a time, and never while the process forks.
lock = fork_safe_lock()


@functools.cache
def is_installed() -> bool:
    try:
        return importlib.util.find_spec("llvmlite") is not None
    except ImportError:
        return False


def seconds_to_prepare(steps: int) -> float:
    """About how long a program of so many steps takes to trace and compile."""
    return 0.01 + steps * 2e-4 + (0 if "llvmlite.binding" in sys.modules else 0.04)


def _cached(key: str, produce: Callable[[], bytes]) -> bytes:
    """Fetch object code, or produce and keep it. A cache that cannot be used is passed over."""
    folder = settings.cache_folder()
    if folder is None:
        return produce()
    path = folder / f"{hashlib.sha256(key.encode()).hexdigest()}.kernel"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    code = produce()
    with contextlib.suppress(OSError, SrfkitError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path, durable=False) as file:
            file.write(hashlib.sha256(code).digest() + code)
        for old in sorted(folder.glob("*.kernel"), key=os.path.getmtime)[:-_MOST_CACHED_FILES]:
            Path.unlink(old)
    return code


class CompiledExecutor:
    """Runs a program on operands of shape (rows, width), or (1, width) where `uniform`."""

    def __init__(self, program: Program, uniform: Sequence[bool], trusted: bool = False) -> None:
        llvm = import_extra("llvmlite.binding", "fast", "the compiled executor")
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
        machine = target.create_target_machine(cpu, features, opt=2, jit=True)
        text = write_module(program, uniform, trusted)
        # The key is the code itself, so no edit to any formula can meet a stale entry.
        code = _cached(
            f"{llvm.llvm_version_info} {target.triple} {cpu} {features} {text}",
            lambda: machine.emit_object(llvm.parse_assembly(text)),
        )
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._run = _SIGNATURE(self._engine.get_function_address("run"))
        self._uniform = uniform

    def __call__(self, operands: Sequence[Array], out: Array) -> bool:
        """Fill `out`, which is contiguous. False means that the NumPy executor must take over."""
        rows = max(len(out), MOST_LANES)
        result = out if rows == len(out) else np.empty((rows, out.shape[1]))
        blocks = [
            np.require(x, requirements=["C", "A"]) if once or len(x) == rows
            else np.resize(x, (rows, x.shape[1]))
            for x, once in zip(operands, self._uniform, strict=True)
        ]  # fmt: skip
        addresses = (ctypes.c_void_p * len(blocks))(*[x.ctypes.data for x in blocks])
        outcome = self._run(addresses, result.ctypes.data, rows)
        if result is not out:
            out[...] = result[: len(out)]
        if outcome == HAS_GAPS:  # A NaN hides an infinity in its row.
            return not any(np.isinf(x).any() for x in operands)
        return outcome != DOUBTFUL
