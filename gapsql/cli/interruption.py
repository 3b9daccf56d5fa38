"""Remember that Ctrl-C has come, since DuckDB reports it under several types of error."""

import signal
from types import FrameType


class CtrlC:
    """A handler for Ctrl-C that sets `received`, and then raises KeyboardInterrupt as Python's own does."""

    def __init__(self) -> None:
        self.received = False

    def install(self) -> None:
        """Take the place of Python's handler. If the signal is ignored or has another handler, nothing changes."""
        from gapsql.extension import interrupts

        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self)
            interrupts.stopping_handlers.append(self)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.received = True
        signal.default_int_handler(number, frame)


ctrl_c = CtrlC()
