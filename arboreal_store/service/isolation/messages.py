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
class ForwardedRequest:
    """A request with a valid token. The daemon deletes its `folder` when the request ends."""

    scope: Scope
    caller: Caller
    body: bytes | Path
    folder: Path


@dataclass(frozen=True)
class AnswerPart:
    """A part of the answer. The first part also has the route's pattern and the warnings."""

    message: Message
    route: str | None = None
    warnings: tuple[str, ...] = ()


class Notification(Enum):
    # From the daemon
    MAY_WRITE = "the request will not be stopped in order to be run again"
    CLIENT_LEFT = "nobody reads the answer"
    # From the process
    WANTS_TO_WRITE = "the request waits for MAY_WRITE"
    FOLLOWS_ITS_JOB = "from now on the workers do the work"
    DONE = "the process is ready for another request"


def packed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data
