"""Defaults for a contract's optional attributes."""

import inspect
from typing import TypeVar, cast

T = TypeVar("T")


def by_default(value: T) -> T:
    """As a class attribute, but a dataclass that has a field of that name does not inherit it.

    It would else have a field with a default before one without, and could not be defined.
    """
    return cast(T, _Default(value))


class _Default:
    def __init__(self, value: object) -> None:
        self._value = value

    def __set_name__(self, contract: type, name: str) -> None:
        self._contract, self._name = contract, name

    def __get__(self, instance: object, owner: type) -> object:
        is_of_subclass = instance is None and owner is not self._contract
        if is_of_subclass and self._name in inspect.get_annotations(owner):
            raise AttributeError(self._name)
        return self._value
