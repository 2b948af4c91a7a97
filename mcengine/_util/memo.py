"""Remembering a method's results on its instance."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def remembered(method: Method) -> Method:
    """Cache a method's result for each tuple of arguments, on the instance.

    Unlike `cached_property` in Python 3.11, this takes no lock that all instances and threads share.
    """
    name = method.__name__

    @wraps(method)
    def recall(self: Any, *arguments: Any) -> Any:
        memory = self.__dict__.setdefault("_memory", {})
        key = (name, *arguments)
        if key not in memory:
            memory[key] = method(self, *arguments)
        return memory[key]

    return cast(Method, recall)
