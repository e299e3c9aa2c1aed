"""Refuse at once what cannot fit in memory."""

from pathlib import Path

_ALWAYS_FITS = 2**28
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def require_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := _available()):
        raise ValueError(
            f"{purpose} needs about {n_bytes / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is available. {remedy}"
        )


def _available() -> int:
    import psutil

    available = int(psutil.virtual_memory().available)
    try:
        return min(available, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):  # no container, or one whose limit is "max"
        return available
