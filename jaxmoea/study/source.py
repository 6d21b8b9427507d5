"""A digest of Python code and of what it refers to, the same in every process."""

import contextlib
import functools
import hashlib
import inspect
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import jax
import numpy as np

from jaxmoea.core.pymoo import _Calls

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, PurePath)
_DEEPEST = 40


@functools.cache
def is_users(file: str | None) -> bool:
    """Whether a source file is neither Python's, nor an installed package's, nor ours."""
    if not file or file.startswith("<frozen"):
        return False
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), str(Path(__file__).parents[1])]
    path = Path(file).resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (installed or any(path.is_relative_to(Path(home).resolve()) for home in homes))


def digest(thing: Any, as_text: bool = False) -> str:
    """Changes with the user's code in `thing`, and with the values that this code refers to.

    Installed code counts by its name alone, so that upgrading a package changes nothing. The
    user's counts as it was compiled, which is exact but differs between versions of Python, or
    `as_text`, as its file now reads.
    """
    total = hashlib.sha256()
    for piece in _pieces(thing, as_text, {}, 0):
        data = piece if isinstance(piece, bytes) else piece.encode(errors="replace")
        total.update(b"%d:%b" % (len(data), data))
    return total.hexdigest()[:32]


def _pieces(thing: Any, as_text: bool, seen: dict[int, Any], depth: int) -> Iterator[str | bytes]:
    if isinstance(thing, jax.Array) and jax.dtypes.issubdtype(thing.dtype, jax.dtypes.prng_key):
        thing = jax.random.key_data(thing)
    if isinstance(thing, np.ndarray | np.generic | jax.Array) and thing.dtype != object:
        yield f"{thing.dtype}{thing.shape}"
        yield np.asarray(thing).tobytes()
    elif isinstance(thing, _PLAIN):
        yield repr(thing)
    elif isinstance(thing, types.CodeType):
        yield from _pieces(_code(thing, as_text), as_text, seen, depth + 1)
    elif id(thing) in seen:
        yield f"as {seen[id(thing)][0]}"
    elif depth < _DEEPEST:
        if not isinstance(thing, tuple | frozenset):  # whether equal ones are one object varies
            seen[id(thing)] = (len(seen), thing)  # held, so that its id is not used again
        yield "("
        for part in _parts(thing):
            yield from _pieces(part, as_text, seen, depth + 1)
        yield ")"


def _parts(thing: Any) -> list:
    if isinstance(thing, Mapping):
        return [*thing.items()]
    if isinstance(thing, set | frozenset):
        return sorted(map(digest, thing))
    if isinstance(thing, list | tuple):
        return [*thing]
    if isinstance(thing, np.ndarray):
        return [thing.tolist()]
    if isinstance(thing, types.ModuleType):
        return [thing.__name__]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, types.FunctionType):
        return _function(thing)
    if isinstance(thing, type):
        return _class(thing)
    if isinstance(thing, _Calls):  # both it and pymoo keep results, which are no part of a model
        kept = {k: v for k, v in vars(thing.problem).items() if k not in ("cache", "_cache")}
        return [type(thing.problem), kept]
    if hasattr(type(thing), "to_numpy"):  # pandas, whose attributes are full of caches
        return [thing.to_numpy(), *map(str, getattr(thing, "columns", ()))]
    if (inner := getattr(thing, "__wrapped__", None)) is not None:  # jit, cache, staticmethod
        return [inner]
    if isinstance(thing, types.BuiltinFunctionType | np.ufunc):
        return [thing.__name__]
    if type(thing).__module__.partition(".")[0] in _MACHINERY:
        return [type(thing).__name__]
    slots = {name: getattr(thing, name, None) for name in getattr(thing, "__slots__", ())}
    return [type(thing), slots, getattr(thing, "__dict__", None)]


# Their objects carry process numbers and the like, and never a model's parameters.
_MACHINERY = ("logging", "threading", "multiprocessing", "concurrent", "subprocess", "_io")


def _function(function: types.FunctionType) -> list:
    code, held = function.__code__, []
    for cell in function.__closure__ or ():
        try:
            held.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            held.append(None)
    if not is_users(code.co_filename):
        return [function.__qualname__, held]
    names = sorted({name for inner in _nested(code) for name in inner.co_names})
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, value in list(used.items()):
        if isinstance(value, types.ModuleType) and is_users(getattr(value, "__file__", None)):
            used[name] = {key: vars(value)[key] for key in names if key in vars(value)}
    return [code, function.__defaults__, function.__kwdefaults__, held, used]


def _code(code: types.CodeType, as_text: bool) -> Any:
    if as_text:
        with contextlib.suppress(OSError, SyntaxError):  # what was typed at a prompt has no text
            text = inspect.getsource(code)
            if code.co_name != "<lambda>":
                return text
            return text, max(end or 0 for *_, end in code.co_positions())  # lambdas share lines
    return code.co_code, code.co_exceptiontable, code.co_names, code.co_consts


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def is_users_class(kind: type) -> bool:
    """Whether the user wrote this class, in a file, a notebook or at a prompt."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return kind.__module__ == "__main__" or is_users(file)


def _class(kind: type) -> list:
    if not is_users_class(kind):
        return [kind.__qualname__]
    own = {
        name: value
        for name, value in vars(kind).items()
        if name == "__call__" or not name.startswith(("__", "_abc"))
    }
    return [kind.__bases__, dict(sorted(own.items()))]
