"""A memory of the last few answers, for what every tab and report of one result asks for again."""

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Answer = TypeVar("Answer")


class Remembered(Generic[Answer]):
    """Keys are compared by identity, so they must be things that do not change, such as the parts of a result."""

    def __init__(self) -> None:
        self._answers: deque[tuple[tuple[object, ...], Answer]] = deque(maxlen=2)

    def get(self, key: tuple[object, ...], compute: Callable[[], Answer]) -> Answer:
        for known, answer in tuple(self._answers):
            if list(map(id, known)) == list(map(id, key)):
                return answer
        answer = compute()
        self._answers.append((key, answer))
        return answer
