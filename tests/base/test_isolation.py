import os
import signal
import time

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.base.isolation import call_apart


def test_one_helper_serves_all_calls_whatever_they_print_or_raise():
    helper = call_apart(os.getpid)
    assert helper != os.getpid()
    assert call_apart(os.write, 1, b"noise\n") == 6
    with pytest.raises(ValueError, match="invalid literal"):
        call_apart(int, "x")
    assert call_apart(bytes, 1 << 20) == bytes(1 << 20)
    assert call_apart(os.getpid) == helper


def test_a_helper_that_dies_is_reported_and_replaced():
    with pytest.raises(InputError, match="died"):
        call_apart(os._exit, 3)
    assert call_apart(abs, -1) == 1


def test_an_interrupted_call_leaves_no_answer_behind():
    helper = call_apart(os.getpid)
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            call_apart(time.sleep, 60)
    finally:
        signal.signal(signal.SIGALRM, earlier)
    assert call_apart(os.getpid) not in (None, helper)
