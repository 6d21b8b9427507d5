"""The three ways to get objectives: a JAX function, other Python code, or the outside world."""

import abc
import functools
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NoReturn

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxmoea.core.checks import InputError

Outcome = tuple[Float[Array, "rows n_obj"], Float[Array, " rows"]]
_ROLES = ("objectives", "constraints", "equalities")


class Model(eqx.Module):
    """Maps solutions to their objectives and their total violation."""

    @abc.abstractmethod
    def __call__(self, x: Float[Array, "rows n_var"], data: Any) -> Outcome: ...

    @property
    def constrained(self) -> bool:
        """Whether it is known to have constraints or equalities."""
        return False

    def check(self) -> None:
        """Raise an InputError if this model cannot be called."""


def total_violation(inequalities: Any, equalities: Any, tolerance: Any) -> Any:
    """The sum, over the last axis, of what lies above 0 or further from 0 than the tolerance."""
    above = inequalities.clip(min=0).sum(axis=-1)
    return above + (abs(equalities) - tolerance).clip(min=0).sum(axis=-1)


class JaxModel(Model):
    """JAX functions of one solution. Arrays inside a callable pytree stay leaves."""

    arrays: Any
    skeleton: Any = eqx.field(static=True)
    tolerance: float

    def __init__(self, functions: tuple[Callable | None, ...], tolerance: float) -> None:
        self.arrays, rest = eqx.partition(functions, eqx.is_array)
        leaves, structure = jax.tree.flatten(rest)
        self.skeleton = (tuple(map(_hashable, leaves)), structure)
        self.tolerance = tolerance

    @property
    def constrained(self) -> bool:
        return any(self._functions()[1:])

    def _functions(self) -> tuple[Callable | None, ...]:
        leaves, structure = self.skeleton
        return eqx.combine(self.arrays, jax.tree.unflatten(structure, leaves))

    def __call__(self, x: Float[Array, "rows n_var"], data: Any) -> Outcome:
        f, inequalities, equalities = (
            jax.vmap(functools.partial(_call_jax, role, function, data))(x)
            for role, function in zip(_ROLES, self._functions(), strict=True)
        )
        return f, total_violation(inequalities, equalities, self.tolerance)


def _call_jax(role: str, function: Callable | None, data: Any, x: Array) -> Array:
    if function is None:
        return jnp.zeros(0)
    try:
        output = function(x) if data is None else function(x, data)
    except TypeError as error:
        if error.__traceback__ and not error.__traceback__.tb_next:  # the call itself was refused
            wanted = "(x)" if data is None else "(x, data), since the problem has data"
            raise InputError(f"{role} must be a function of {wanted}: {error}.") from error
        if not (isinstance(error, jax.errors.JAXTypeError) or "immutable" in str(error)):
            raise
        raise _not_jax(role, error) from error
    except (IndexError, ValueError) as error:
        # NumPy hides the failed conversion of a tracer behind its own error.
        if not isinstance(error, jax.errors.JAXIndexError) and "sequence" not in str(error):
            raise
        raise _not_jax(role, error) from error
    return _vector(role, output, jnp)


def _not_jax(role: str, error: Exception) -> InputError:
    return InputError(
        f"JAX cannot trace {role} ({type(error).__name__}). Write it with jax.numpy, with "
        "jnp.where for `if`, or keep it as it is and use Problem.from_numpy."
    )


def _vector(role: str, output: Any, xp: Any) -> Any:
    """What a function returned for one solution, as a vector."""
    try:
        values = None if output is None else xp.asarray(output, dtype=float)
    except (TypeError, ValueError):
        values = None
    if values is None or values.ndim > 1:
        found = jax.tree.map(lambda leaf: getattr(leaf, "shape", leaf), output)
        raise InputError(
            f"{role} must return a number, or a flat list or vector of numbers, for one "
            f"solution, but its result has the shape {found!r}."
        )
    return values.reshape(-1)


class _ByIdentity:
    """Lets an unhashable callable, such as a dataclass instance, be static."""

    def __init__(self, function: Callable) -> None:
        self.function = function

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    def __hash__(self) -> int:
        return id(self.function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.function is self.function


def _hashable(leaf: Any) -> Any:
    try:
        hash(leaf)
    except TypeError:
        return _ByIdentity(leaf)
    return leaf


class HostModel(Model):
    """Any Python code. It gets float64 NumPy arrays, a row at a time or as a batch."""

    functions: tuple[Callable | None, ...] = eqx.field(static=True)
    n_obj: int = eqx.field(static=True)
    batch: bool = eqx.field(static=True)
    executor: Executor | None = eqx.field(static=True)
    tolerance: float = eqx.field(static=True)

    def __call__(self, x: Float[Array, "rows n_var"], data: Any) -> Outcome:
        if not isinstance(x, jax.core.Tracer):
            return self._on_host(x)  # directly, so that the user's exception stays their own
        shapes = [jax.ShapeDtypeStruct(s, x.dtype) for s in ((len(x), self.n_obj), (len(x),))]
        return jax.pure_callback(self._on_host, tuple(shapes), x, vmap_method="sequential")

    @property
    def constrained(self) -> bool:
        return any(self.functions[1:])

    def _on_host(self, x: Any) -> Any:
        rows = np.asarray(x, dtype=float)
        if self.batch:
            f, inequalities, equalities = _call_on_batch(self.functions, rows)
        else:
            spread = map if self.executor is None else self.executor.map
            outputs = spread(functools.partial(_call_on_row, self.functions), rows)
            f, inequalities, equalities = map(_stack, _ROLES, zip(*outputs, strict=True))
        if f.shape[1] != self.n_obj:
            raise InputError(
                f"objectives returned {f.shape[1]} values a solution, but n_obj is {self.n_obj}. "
                "Make the two agree."
            )
        violation = total_violation(inequalities, equalities, self.tolerance)
        with np.errstate(over="ignore"):  # too large for the precision: a failed evaluation
            return f.astype(x.dtype), violation.astype(x.dtype)


def host_functions(*functions: Callable | None) -> tuple[Callable | None, ...]:
    """The objectives, constraints and equalities, fit to be a static field."""
    return tuple(map(_hashable, functions))


def _call_on_row(functions: tuple[Callable | None, ...], x: np.ndarray) -> list[np.ndarray]:
    return [
        np.zeros(0) if function is None else _vector(role, function(x.copy()), np)
        for role, function in zip(_ROLES, functions, strict=True)
    ]


def _stack(role: str, rows: tuple[np.ndarray, ...]) -> np.ndarray:
    if len(sizes := sorted({len(row) for row in rows})) > 1:
        raise InputError(
            f"{role} returned {sizes[0]} values for one solution and {sizes[-1]} for another. "
            "Return the same number every time, with NaN for a failed evaluation."
        )
    return np.stack(rows)


def _call_on_batch(functions: tuple[Callable | None, ...], x: np.ndarray) -> list[np.ndarray]:
    tables = []
    for role, function in zip(_ROLES, functions, strict=True):
        values = np.zeros((len(x), 0)) if function is None else np.asarray(function(x.copy()))
        if values.ndim not in (1, 2) or len(values) != len(x) or values.dtype.kind not in "biuf":
            raise InputError(
                f"With batch=True, {role} must return a row of numbers for each of the {len(x)} "
                f"solutions, but its result has the shape {values.shape} ({values.dtype})."
            )
        tables.append((values if values.ndim == 2 else values[:, None]).astype(float))
    return tables


class OutsideModel(Model):
    """No function at all: the user evaluates elsewhere and tells an Optimizer."""

    tolerance: float = eqx.field(static=True, default=1e-4)

    def __call__(self, x: Float[Array, "rows n_var"], data: Any) -> Outcome:
        self.check()

    def check(self) -> NoReturn:
        raise InputError(
            "This problem has no objectives function to evaluate. Use jm.Optimizer, with ask() "
            "and tell(f), or give the problem a function."
        )
