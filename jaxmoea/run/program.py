"""Compiling a function once for each structure of its arguments."""

import contextlib
import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.experimental
import jax.numpy as jnp
import numpy as np

from jaxmoea.core.checks import is_traced

# XLA's older code generator compiles in half the time.
# Wide vectors are used where the processor has them.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
}


def is_float64() -> bool:
    """Whether the user has turned float64 on."""
    return jnp.result_type(float) == np.float64


def chosen_device() -> Any:
    """The device that the user has made JAX's default, or None."""
    chosen = jax.config.values["jax_default_device"]
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str) else chosen


def precision(float64: bool) -> Any:
    """A context that sets the precision, which a new thread or process does not inherit."""
    home: Any = jax if hasattr(jax, "enable_x64") else jax.experimental  # it moved in JAX 0.8
    return home.enable_x64(float64)


def is_tracing(arguments: Any) -> bool:
    """Whether the caller is inside jit, vmap or the like, where nothing may run on the host."""
    return is_traced(arguments) or is_traced(jnp.asarray(0))


class Program:
    """`function`, compiled for `device` and for arguments like these.

    It works on flat lists of leaves: taking pytrees apart would cost as much as a generation.
    Compiling goes on in the background, so that the next program can be traced meanwhile.
    """

    def __init__(self, function: Callable, arguments: tuple, device: Any) -> None:
        leaves, structure = jax.tree.flatten(arguments)
        on = jax.sharding.SingleDeviceSharding(device)
        typed = [leaf if hasattr(leaf, "dtype") else np.asarray(leaf) for leaf in leaves]
        types = tuple(
            jax.ShapeDtypeStruct(leaf.shape, jax.dtypes.canonicalize_dtype(leaf.dtype), sharding=on)
            for leaf in typed
        )
        self.device = device
        slot = _slot(function, structure, types, is_float64())
        with slot.lock:  # two threads that need the same program compile it once
            if slot.compiled is None:
                slot.compiled = _compile(function, structure, types, device.platform)
        self._compiling, self.output, self.shapes = slot.compiled

    def __call__(self, *leaves: Any) -> list[jax.Array]:
        return self.ready()(*leaves)

    def ready(self) -> Callable:
        """The executable, once it is compiled."""
        return self._compiling.result()

    def on_trees(self, *arguments: Any) -> Any:
        """The same call with pytrees."""
        return jax.tree.unflatten(self.output, self(*put(arguments, self.device)))


def put(tree: Any, device: Any) -> list[jax.Array]:
    """The leaves of `tree` on `device`, with the plain types that a Program takes."""
    leaves = [
        leaf if isinstance(leaf, jax.Array) and not leaf.weak_type else _plain(leaf)
        for leaf in jax.tree.leaves(tree)
    ]
    return jax.device_put(leaves, device)


def _plain(leaf: Any) -> Any:
    return np.asarray(leaf, jnp.result_type(leaf))


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.compiled: tuple | None = None


_slots_lock = threading.Lock()
_new_slot = functools.lru_cache(maxsize=128)(lambda *key: _Slot())


def _slot(*key: Any) -> _Slot:
    with _slots_lock:
        return _new_slot(*key)


def _compile(function: Callable, structure: Any, types: tuple, platform: str) -> tuple:
    output = []

    def flat(*leaves: Any) -> list:
        results, shape = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        output.append(shape)
        return [jnp.asarray(result, result.dtype) for result in results]  # none weakly typed

    flat.__name__ = function.__name__
    lowered = jax.jit(flat).lower(*types)

    def compile_() -> Any:
        if platform == "cpu":
            with contextlib.suppress(jax.errors.JaxRuntimeError):  # a version without the options
                return lowered.compile(options)
        return lowered.compile()

    options, thread = dict(_CPU_OPTIONS), ThreadPoolExecutor(1, "jaxmoea-compile")
    compiling = thread.submit(compile_)
    thread.shutdown(wait=False)
    return compiling, output[0], jax.tree.unflatten(output[0], lowered.out_info)
