"""Refuses a result that cannot fit, before the system starts to swap or kills the process."""

import os

_ALWAYS_FITS = 1 << 26


def _limits() -> list[int]:
    """Free memory and the container's limit, in bytes, as far as the system tells."""
    limits = []
    try:
        with open("/proc/meminfo") as file:
            fields = file.read().split()
        limits.append(int(fields[fields.index("MemAvailable:") + 1]) * 1024)
        with open("/sys/fs/cgroup/memory.max") as file:
            limits.append(int(file.read()))
    except (OSError, ValueError):
        pass
    return limits or [_physical()]


def _physical() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return 1 << 62  # Windows does not overcommit: the allocation itself fails at once


def check_fits(size: int, what: str, advice: str) -> None:
    """Raise MemoryError unless ``size`` bytes are free."""
    if size > _ALWAYS_FITS and size > (free := min(_limits())):
        raise MemoryError(
            f"{what} would take {size / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {advice}"
        )
