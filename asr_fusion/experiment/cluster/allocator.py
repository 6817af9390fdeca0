"""Keeps freed memory in the process, where glibc would hand it back after every batch."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3
_MEGABYTE = 1 << 20


def reuse_freed_memory() -> None:
    """Spare the page faults on each batch's fresh tensors, which cost up to a third of a run."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 256 * _MEGABYTE)
        mallopt(_M_TRIM_THRESHOLD, 512 * _MEGABYTE)
        mallopt(_M_TOP_PAD, 16 * _MEGABYTE)
