"""The signals that ask a process to end."""

import signal


def stopping_signals() -> list[int]:
    """Besides Ctrl-C. One that is being ignored, as SIGHUP is under `nohup`, is left so."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    return [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
