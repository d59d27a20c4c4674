"""What can go wrong between an instrument and its PC."""

import re
from dataclasses import dataclass
from math import inf
from typing import Literal, get_args

Kind = Literal["late", "split", "stutter", "garbled", "overflow", "mute", "deaf", "drop"]
"""
late      the reply comes only with the next command, even over a new connection, as on a serial line
split     the same for its second half
stutter   the reply comes a byte at a time
garbled   a byte of it is noise
overflow  its numbers are 9.9E37
mute      the command is obeyed, and not answered
deaf      the command is lost
drop      the connection is closed, and the command lost
"""
KINDS: tuple[Kind, ...] = get_args(Kind)
READINGS = r"MEAS|READ\?"


@dataclass
class Fault:
    """Strikes `times` lines in which the expression `on` is found, sparing `spacing` of them before each."""

    kind: Kind
    on: str = READINGS
    times: float = 1
    spacing: int = 0
    _spared: int = 0

    @classmethod
    def lasting(cls, kind: Kind, on: str = "", spacing: int = 0) -> "Fault":
        return cls(kind, on, inf, spacing)

    def strikes(self, line: str) -> bool:
        if self.times <= 0 or not re.search(self.on, line, re.IGNORECASE):
            return False
        self._spared = (self._spared + 1) % (self.spacing + 1)
        self.times -= not self._spared
        return not self._spared


def spoil(reply: bytes, kind: Kind | None) -> tuple[bytes, bytes]:
    """What is sent now, and what only with the next command."""
    if kind == "overflow":
        return re.sub(rb"[+-]?\d+\.\d+(E[+-]\d+)?", b"9.9E37", reply), b""
    if kind == "garbled":
        return reply and b"\xfe" + reply[1:], b""
    if kind == "mute":
        return b"", b""
    cut = 0 if kind == "late" else min(2, len(reply) // 2) if kind == "split" else len(reply)
    return reply[:cut], reply[cut:]
