"""Calling functions in a helper process, for libraries that cannot share one with torch.

`multiprocessing` does not serve: its children import the main script, and with it torch.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from typing import Any, TypeVar

from asr_fusion.base.errors import InputError

Result = TypeVar("Result")

_turn = Lock()
_helpers: dict[int, "subprocess.Popen[bytes]"] = {}
"""By the id of the process that they serve, since a fork must not use its parent's."""


def call_apart(function: Callable[..., Result], *arguments: Any) -> Result:
    """`function(*arguments)`, all of which can be pickled. One helper serves every call."""
    request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
    with _turn:
        helper = _helpers.get(os.getpid()) or _start()
        assert helper.stdin and helper.stdout
        try:
            helper.stdin.write(request)
            helper.stdin.flush()
            result, error = pickle.load(helper.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise InputError(
                f"the helper process for {function.__name__} died with status {_stop()}; "
                "it may have run out of memory"
            ) from None
        except BaseException:
            _stop()  # Its late answer would be taken for that of the next call.
            raise
    if error is not None:
        raise error
    return result


def _start() -> "subprocess.Popen[bytes]":
    _helpers[os.getpid()] = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    return _helpers[os.getpid()]


@atexit.register
def _stop() -> int | None:
    if (helper := _helpers.pop(os.getpid(), None)) is None:
        return None
    with suppress(OSError), helper:
        helper.kill()
    return helper.wait()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller gets it too, and ends this process.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among the answers.
    requests = os.fdopen(0, "rb", closefd=False)
    answer: tuple[Any, Exception | None]
    while requests.peek(1):
        function, arguments = pickle.load(requests)
        try:
            answer = function(*arguments), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    _serve()
