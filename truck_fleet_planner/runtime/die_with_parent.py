"""A script that takes `PARENT COMMAND...` and becomes that command, which dies with its parent.

`preexec_fn` could do the same, but may deadlock in a process with threads, as every node is.
"""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1

if __name__ == "__main__":
    parent, *command = sys.argv[1:]
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    # Python ignores this signal, and the command would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if os.getppid() == int(parent):
        try:
            os.execvp(command[0], command)
        except OSError as error:
            sys.exit(f"error: {command[0]} cannot be started: {error.strerror}")
