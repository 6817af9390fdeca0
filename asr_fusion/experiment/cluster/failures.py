"""What a job says when one of its ranks fails."""

import os
import sys
import traceback
from typing import NoReturn

from asr_fusion.base.errors import InputError


class RankFailure(InputError):
    """A rank failed, so all must end. The message is that of the first one to fail."""


def explain(error: BaseException) -> str:
    """`error` in a line. If it is not one that users can mend, its traceback is printed too."""
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, KeyboardInterrupt | SystemExit):
        return "it was stopped"
    traceback.print_exception(error)
    return f"{type(error).__name__}: {str(error).strip()}".partition("\n")[0]


def exit_at_once() -> NoReturn:
    """End this process, from any thread, without the tidying up that may wait for other ranks.

    No work is lost: the cache is made to survive a kill.
    """
    try:
        sys.stderr.flush()
        sys.stdout.flush()
    finally:
        os._exit(1)
