"""Runs command lines with what Windows lacks taken away, and what it refuses forbidden.

Start it with `-X warn_default_encoding`. It prints each line's status and output as JSON.
"""

import json
import os
import re
import signal
import sys
import warnings
from pathlib import Path

MODULES = "fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty"
ATTRIBUTES = {
    os: "chown fchown fork forkpty getegid geteuid getgid getloadavg getpgid getuid killpg mkfifo "
    "nice pread pwrite sched_getaffinity setsid statvfs sysconf uname wait wait4 O_NONBLOCK",
    signal: "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 SIGUSR2 alarm setitimer",
}
_FORBIDDEN_NAME = re.compile(r'(?i)[<>:"|?*\\]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)')


def is_open(path):
    path = os.path.realpath(path)
    held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
    return path in held or os.fsencode(path) in Path("/proc/self/maps").read_bytes()


def refuse_as_windows(event, arguments):
    if event not in ("os.rename", "os.remove", "os.mkdir"):
        return
    for path in arguments[: 2 if event == "os.rename" else 1]:
        if _FORBIDDEN_NAME.search(Path(path).name):
            raise RuntimeError(f"Windows refuses the name {path}")
        if event != "os.mkdir" and is_open(path):
            raise RuntimeError(f"Windows refuses {event} of the open file {path}")


def rename(source, target, rename=os.rename):
    if Path(target).exists():
        raise RuntimeError(f"Windows refuses to rename onto {target}")
    rename(source, target)


class OwnView:
    """A module as the package sees it. Libraries keep the real one, as they ask for the system."""

    def __init__(self, module, **changes):
        vars(self).update(vars(module), **changes)
        for name in ATTRIBUTES.get(module, "").split():
            vars(self).pop(name, None)


def main():
    import builtins

    views = {"os": OwnView(os), "signal": OwnView(signal), "sys": OwnView(sys, platform="win32")}
    real_import = builtins.__import__

    def own_import(name, globals=None, *rest, **options):
        if (globals or {}).get("__name__", "").startswith("asr_fusion"):
            if name in MODULES:
                raise RuntimeError(f"Windows has no module {name}")
            if name in views:
                return views[name]
        return real_import(name, globals, *rest, **options)

    builtins.__import__, os.rename = own_import, rename
    sys.addaudithook(refuse_as_windows)
    warnings.filterwarnings("error", category=EncodingWarning, module="asr_fusion")

    from click.testing import CliRunner

    from asr_fusion import cli

    runs = [CliRunner().invoke(cli.main, line, catch_exceptions=False) for line in sys.argv[1:]]
    print(json.dumps([(run.exit_code, run.output) for run in runs]))


if __name__ == "__main__":
    main()
