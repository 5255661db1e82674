"""Keeps a request's calls in one block of memory.

CPython holds its frames in blocks of 16 kB, and gives a block back to the system once it is empty. A loop that
stands at a block's edge thus maps and unmaps one at every call, and nested templates are deep enough for that:
https://github.com/python/cpython/issues/142183. Python 3.11 and 3.12 have no fix.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# A block is doubled until the frame fits, so a frame of just over 256 kB leaves as much again for its calls.
_SLOTS = 2**15


def with_stack_room(function: Callable[P, T]) -> Callable[P, T]:
    def roomy(*args: P.args, **kwargs: P.kwargs) -> T:
        return function(*args, **kwargs)

    roomy.__code__ = roomy.__code__.replace(co_stacksize=_SLOTS)
    return roomy
