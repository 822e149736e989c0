"""Split a batch into blocks, share them among threads, and report its bad rows once."""

import math
import threading
from collections.abc import Callable

import numpy as np

from srfkit.errors import RowError
from srfkit.kernels.arrays import Shape


def in_blocks(work: Callable[[slice], None], shape: Shape, size: int, threads: int = 1) -> None:
    """Call `work` on each run of `size` rows in a batch of the given shape."""
    total = math.prod(shape)
    starts = range(0, total, size)
    # Each thread takes a stretch of its own, so that two never fault in the same memory page.
    threads = max(1, min(threads, len(starts)))
    waiting = [
        iter(starts[len(starts) * i // threads : len(starts) * (i + 1) // threads])
        for i in range(threads)
    ]
    failures: list[tuple[int, BaseException]] = []
    stopped = False

    def take_blocks(first: int) -> None:
        nonlocal stopped
        for stretch in waiting[first:] + waiting[:first]:
            for start in stretch:
                if stopped:
                    return
                try:
                    work(slice(start, min(start + size, total)))
                except BaseException as error:
                    per_row = isinstance(error, RowError) and error.shape
                    # A traceback would keep the block's arrays alive.
                    failures.append((start, error.with_traceback(None) if per_row else error))
                    stopped |= not per_row

    # Threads last for one call, so a fork never inherits a pool whose workers are gone.
    helpers = [threading.Thread(target=take_blocks, args=(i,)) for i in range(1, threads)]
    for helper in helpers:
        helper.start()
    take_blocks(0)
    for helper in helpers:
        helper.join()
    if failures:
        raise _one_report(sorted(failures, key=lambda failure: failure[0]), shape)


def _one_report(failures: list[tuple[int, BaseException]], shape: Shape) -> BaseException:
    by_block = []
    for start, error in failures:
        if not (isinstance(error, RowError) and error.shape):
            return error
        by_block.append((start, error))
    first = by_block[0][1]
    rows = [start + error.rows for start, error in by_block if error.fault == first.fault]
    return RowError(first.fault, np.concatenate(rows), first.shown, shape)
