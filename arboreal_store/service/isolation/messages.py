"""What the daemon and the process of a request say to each other, over a socket of their own."""

import pickle
import struct
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from starlette.types import Message, Scope

from ...store.database.caller import Caller

LENGTH = struct.Struct("<Q")  # which comes before each message


@dataclass(frozen=True)
class Work:
    """A request that has passed the gate. The daemon deletes its `folder` when it ends."""

    scope: Scope
    caller: Caller
    body: bytes | Path
    folder: Path


@dataclass(frozen=True)
class Part:
    """A part of the answer. The first has the route's pattern and its warnings with it."""

    message: Message
    route: str | None = None
    warnings: tuple[str, ...] = ()


class Sign(Enum):
    # From the daemon
    MAY_WRITE = "it will not be stopped in order to be run again"
    CLIENT_LEFT = "nobody reads the answer"
    # From the process
    WANTS_TO_WRITE = "it waits for MAY_WRITE"
    FOLLOWS_ITS_JOB = "from now on the workers do the work"
    DONE = "it is ready for another request"


def packed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data
