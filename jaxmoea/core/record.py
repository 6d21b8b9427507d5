"""The base of the library's immutable pytrees."""

import copy
from typing import Any, Self

import equinox as eqx


class Record(eqx.Module):
    """A frozen pytree that can be copied with changes."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. The new values are not checked."""
        new = copy.copy(self)
        for name, value in changes.items():
            if name not in self.__dataclass_fields__:
                raise AttributeError(f"{type(self).__name__} has no field {name!r}.")
            object.__setattr__(new, name, value)
        return new
