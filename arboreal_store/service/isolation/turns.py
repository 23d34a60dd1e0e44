"""Which of the requests that need a separate process may run now."""

import asyncio
from collections import Counter

from .. import policy


class Turn:
    """One request's place. It waits for a long turn, and may meanwhile have one trial."""

    def __init__(self, token: str) -> None:
        self.token = token
        self.is_long = False
        self.was_tried = False
        self.may_run = asyncio.Event()


class Turns:
    """Long turns go to the token that has fewest, and then to the request that came first.

    Trials go to the request that came last, so that a short one never waits for a whole queue.
    """

    def __init__(self) -> None:
        self._queue: list[Turn] = []
        self._on_trial: set[Turn] = set()
        self._long_turns: Counter[str] = Counter()

    def join(self, token: str) -> Turn:
        turn = Turn(token)
        self._queue.append(turn)
        self._grant()
        return turn

    def end_trial(self, turn: Turn) -> None:
        """Stop the trial of a request that was not short. It keeps its place in the queue."""
        self._on_trial.discard(turn)
        if not turn.is_long:
            turn.may_run.clear()
        self._grant()

    def leave(self, turn: Turn) -> None:
        """Give up the turn, or the place in the queue. Leaving twice does no harm."""
        self._on_trial.discard(turn)
        if turn in self._queue:
            self._queue.remove(turn)
        if turn.is_long:
            turn.is_long = False
            self._long_turns[turn.token] -= 1
        self._grant()

    def _grant(self) -> None:
        self._grant_long_turns()
        self._grant_trials()

    def _grant_long_turns(self) -> None:
        while self._queue and self._long_turns.total() < policy.LONG_TURNS:
            turn = min(self._queue, key=lambda waiting: self._long_turns[waiting.token])
            if self._long_turns[turn.token] >= policy.LONG_TURNS_PER_TOKEN:
                break
            self._queue.remove(turn)
            self._on_trial.discard(turn)
            self._long_turns[turn.token] += 1
            turn.is_long = True
            turn.may_run.set()

    def _grant_trials(self) -> None:
        for turn in reversed(self._queue):
            is_newcomer = turn is self._queue[-1]
            limit = policy.TRIALS_FOR_NEWCOMERS if is_newcomer else policy.TRIALS_FOR_THE_QUEUE
            if len(self._on_trial) >= limit:
                break
            if not turn.was_tried:
                self._start_trial(turn)

    def _start_trial(self, turn: Turn) -> None:
        self._on_trial.add(turn)
        turn.was_tried = True
        turn.may_run.set()
