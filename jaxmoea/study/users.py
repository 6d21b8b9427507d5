"""Users' own Python files: finding a problem in one, and saying where in it an error arose."""

import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from jaxmoea.core import InputError, Problem
from jaxmoea.core.checks import look_up
from jaxmoea.problems import as_problem
from jaxmoea.study.source import is_users

_ADDRESS = re.compile(r"(?P<file>.+\.py)(?::(?P<name>[^:/\\]*))?", re.IGNORECASE)
_modules: dict[tuple[Path, bytes], ModuleType] = {}


def is_address(name: Any) -> bool:
    """Whether `name` is like 'model.py:problem'."""
    return isinstance(name, str) and bool(_ADDRESS.fullmatch(name))


def file_in(folder: Path, name: Any) -> Path:
    """A file named from `folder`, in this system's way or in that of Windows."""
    if not isinstance(name, str):
        raise InputError(f"A file's name must be text, not {name!r}.")
    path = folder / Path(name).expanduser()
    return path if path.exists() else folder / Path(name.replace("\\", "/")).expanduser()


def problem_at(address: str, folder: Path, sizes: Mapping[str, Any]) -> Problem:
    """The Problem of that name in that file, or what a function of that name makes of `sizes`."""
    parts = _ADDRESS.fullmatch(address)
    assert parts is not None
    path, name = file_in(folder, parts["file"]), parts["name"] or "problem"
    names = vars(_module(path))
    if name not in names:
        problems = [key for key, value in names.items() if isinstance(value, Problem)]
        name = look_up(f"problem in {path.name}:", name, problems)
    found = names[name]
    if inspect.isfunction(found):
        try:
            inspect.signature(found).bind(**sizes)
        except TypeError as error:
            raise InputError(
                f"{address} is a function, but not one that makes a problem ({error}). Wrap "
                f"objectives as `problem = jm.Problem({name}, lower, upper)`, and name that."
            ) from None
        found, sizes = found(**sizes), {}
    problem = as_problem(found)
    for size, value in sizes.items():
        if getattr(problem, size, None) != value:
            raise InputError(f"{address} has its own sizes, so {size} cannot be {value!r}.")
    if problem.name == "problem":
        return problem.replace(name=path.stem if name == "problem" else name)
    return problem


def _module(path: Path) -> ModuleType:
    """The file, run once for each content. As in a script, it can import its neighbours."""
    try:
        key = (path.resolve(), path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if key not in _modules:
        if str(key[0].parent) not in sys.path:
            sys.path.append(str(key[0].parent))
        # Its own name lets a process pool find its functions, but must not hide another module.
        name = path.stem
        rival = None if name in sys.modules or "." in name else importlib.util.find_spec(name)
        if rival is None or rival.origin != str(key[0]):
            name = f"_jaxmoea_model_{len(_modules)}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(key[0])
        exec(compile(key[1], module.__file__, "exec", dont_inherit=True), vars(module))
        _modules[key] = module
    return _modules[key]


def users_modules() -> list[ModuleType]:
    """The files that were loaded here and their neighbours, which another machine lacks."""
    folders = {path.parent for path, _ in _modules}
    files = {
        m: getattr(m, "__file__", None) for m in list(sys.modules.values()) if inspect.ismodule(m)
    }
    return [
        module
        for module, file in files.items()
        if file and is_users(file) and any(Path(file).is_relative_to(f) for f in folders)
    ]


def users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """The calls in the user's own code that led to `error`, or to its cause."""
    frames = traceback.extract_tb(error.__traceback__)
    # What comes before the first of our frames is how they called us.
    ours = [i for i, frame in enumerate(frames) if not is_users(frame.filename)]
    own = [frame for frame in frames[ours[0] if ours else 0 :] if is_users(frame.filename)]
    own = [frame for frame in own if not frame.filename.startswith("<string")]
    if error.__cause__ and (isinstance(error, InputError) or not own):
        return own + users_frames(error.__cause__)
    return own


def explain(error: BaseException) -> str:
    """One line on `error`, with its place in the user's code."""
    text = str(error).strip().partition("\n")[0]
    text = text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"
    frames = users_frames(error)
    return f"{text} ({frames[-1].filename}, line {frames[-1].lineno})" if frames else text
