"""A lock that a forked process can still take."""

import os
import threading


def fork_safe_lock() -> "threading.RLock":
    """A fork waits for this lock, so no child inherits it held by a thread that is gone."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock
