"""Compiled code, kept in the user's cache folder.

The folder's name carries the library versions and each kernel's subfolder carries a hash of its source, so
nothing stale is ever found. Damaged files are removed before Numba can load them, and unused ones in time.
Windows allows a path 260 characters and PyTensor's file names take 150, so the folders' names are short.
"""

import atexit
import contextlib
import functools
import hashlib
import inspect
import json
import math
import os
import pickletools
import platform
import re
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock
import platformdirs

from lbamodel.support import long_paths

_CHECKSUMS = "checksums.json"
_COMPILE_LOCK = "compile.lock"
_KEY = re.compile(r"[0-9a-f]{8}|[0-9a-f]{16}")
_KEPT_SECONDS = 30 * 24 * 3600
_LONGEST_WITHIN = 167  # characters in the path of one of PyTensor's temporary files, beyond the cache's own
_source_keys: dict[str, str] = {}


@functools.cache
def cache_folder() -> Path:
    """A writable folder of sound files; a temporary one if the user's cannot be used."""
    libraries = [version(name) for name in ("lbamodel", "numba", "llvmlite", "numpy", "scipy", "pytensor")]
    key = hashlib.sha256(repr([sys.version, platform.machine(), libraries]).encode()).hexdigest()[:8]
    chosen = os.environ.get("LBAMODEL_CACHE")
    root = Path(chosen or platformdirs.user_cache_dir("lbamodel", appauthor=False, opinion=False)).absolute()
    folder = root / key
    try:
        root.mkdir(parents=True, exist_ok=True)
        # Under one lock, so that no folder is removed just as another process takes it up.
        with filelock.FileLock(root / "lbamodel.lock"):
            _mark_used(folder)
            _prune(root, folder)
            if not chosen:  # On Windows, the first release's caches are further down.
                _prune(platformdirs.user_cache_path("lbamodel"), folder)
        with tempfile.TemporaryDirectory(dir=folder) as trial:
            long_paths.make_file(Path(trial), len(str(root)) + _LONGEST_WITHIN)
        _audit(folder)
        atexit.register(_audit_at_exit, folder, time.time())
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="lbamodel-cache-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _mark_used(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    os.utime(folder)


def _prune(root: Path, current: Path) -> None:
    """Remove the caches of other versions, and the kernels of other sources, that have long lain unused."""
    caches = [path.parent for name in (_CHECKSUMS, _COMPILE_LOCK) for path in root.glob(f"*/{name}")]
    for folder in {*caches, *current.glob("kernels/*")}:
        with contextlib.suppress(OSError):
            used = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
            if _KEY.fullmatch(folder.name) and time.time() - used > _KEPT_SECONDS:
                shutil.rmtree(folder)


def _audit(folder: Path, written_after: float = math.inf) -> None:
    """Remove each file that differs from its recorded checksum, or has none and does not parse.

    Run again at exit, it records the files that were written in the meantime.
    """
    try:
        known = dict(json.loads((folder / _CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        known = {}
    seen = {}
    paths = {str(path.relative_to(folder)): path for path in folder.rglob("*.nb[ic]")}
    # Numba rewrites the index f.nbi as it adds f.2.nbc for another processor, and a killed process records neither.
    grown = {name.rsplit(".", 2)[0] + ".nbi" for name in paths if name not in known and name.endswith(".nbc")}
    for name, path in paths.items():
        with contextlib.suppress(FileNotFoundError):
            fresh = name in grown or path.stat().st_mtime > written_after
            content = path.read_bytes()
            checksum = zlib.crc32(content)
            if known.get(name) == checksum or ((fresh or name not in known) and _parses(content)):
                seen[name] = checksum
            else:
                path.unlink()
    if seen != known:
        with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as file:
            json.dump(seen, file)
        try:
            os.replace(file.name, folder / _CHECKSUMS)
        except PermissionError:  # On Windows, while another process reads it. The next audit records them.
            os.unlink(file.name)


def _audit_at_exit(folder: Path, started: float) -> None:
    with contextlib.suppress(OSError):
        _audit(folder, started)


def _parses(content: bytes) -> bool:
    """Whether the bytes are whole pickles, found without running them."""
    try:
        while True:
            *_, (_, _, end) = pickletools.genops(content)
            content = content[(end or 0) + 1 :]
            if not content:
                return True
    except Exception:
        return False


@functools.cache
def compile_lock() -> filelock.BaseFileLock:
    """Held while compiling, since two writers can leave Numba's index pointing at the wrong code."""
    return filelock.FileLock(cache_folder() / _COMPILE_LOCK)


def lock_to_load(*kernels: Any) -> contextlib.AbstractContextManager[Any]:
    """A process that has these kernels already need not wait for another that is compiling."""
    return contextlib.nullcontext() if all(kernel.signatures for kernel in kernels) else compile_lock()


if hasattr(os, "register_at_fork"):
    # A lock belongs to the process that made it.
    os.register_at_fork(after_in_child=compile_lock.cache_clear)


def use_for_pytensor() -> None:
    """Point PyTensor at the cache, unless the user has imported it or chosen a folder already."""
    if "pytensor" in sys.modules:
        return
    users_flags = os.environ.get("PYTENSOR_FLAGS", "")
    # Numba compiles everything, but on Windows PyTensor would advise installing g++. A later flag outranks this.
    flags = [users_flags] if shutil.which("g++") else ["cxx=", users_flags]
    if "compiledir" not in users_flags:
        # PyTensor splits its flags as a shell would, but at commas, which shlex.quote leaves bare.
        quoted = "'" + str(cache_folder()).replace("'", "'\"'\"'") + "'"
        flags.append(f"base_compiledir={quoted}")
    os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
    import pytensor  # noqa: F401

    os.environ["PYTENSOR_FLAGS"] = users_flags


@contextlib.contextmanager
def compiling_graph() -> Iterator[None]:
    """Around the compiling and the first call of a PyTensor function, which then rounds as kernels do."""
    import pytensor

    # A notebook or a cluster's worker may outlive its cache, and PyTensor makes this folder only on import.
    with contextlib.suppress(OSError):
        _mark_used(cache_folder() / "numba")
    with compile_lock(), pytensor.config.change_flags(numba__fastmath=False):
        yield


def source_key(function: Any) -> str:
    """A hash of a kernel's module, of every module whose kernels that one imports, and of this one."""
    function = getattr(function, "py_func", function)
    module = function.__module__
    if module not in _source_keys:
        imported = {getattr(value, "__module__", None) for value in list(function.__globals__.values())}
        text = "".join(inspect.getsource(sys.modules[name]) for name in (module, __name__))
        text += "".join(key for name, key in sorted(_source_keys.items()) if name in imported)
        _source_keys[module] = hashlib.sha256(text.encode()).hexdigest()[:16]
    return _source_keys[module]


@contextlib.contextmanager
def _cached_with(function: Any) -> Iterator[Any]:
    """Numba, set to cache a function under the key of its source. It reads the setting as it decorates."""
    import numba

    config: Any = numba.config
    users_setting, folder = config.CACHE_DIR, cache_folder() / "kernels" / source_key(function)
    with contextlib.suppress(OSError):
        _mark_used(folder)
    config.CACHE_DIR = str(folder)
    try:
        yield numba
    finally:
        config.CACHE_DIR = users_setting


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function with Numba on first use, and cache it."""
    with _cached_with(function) as numba:
        # With fastmath, fresh and cached code round differently, and one seed gives two sets of draws.
        return numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=False)(function)


@functools.cache
def export(function: Callable[..., Any], external: Any) -> Any:
    """Compile a function as the `external` one that kernels call by name. Do this before any of them runs.

    Numba optimises an ordinary kernel anew inside each one that calls it, which takes long for a large one.
    """
    from llvmlite.binding import add_symbol

    with compile_lock(), _cached_with(function) as numba:
        compiled = numba.cfunc(external.sig, cache=True, error_model="numpy", fastmath=False)(function)
    add_symbol(external.symbol, compiled.address)
    return compiled


def inner_kernel[F: Callable[..., Any]](function: F, inline: bool = False) -> F:
    """For a kernel that only other kernels call, and which is cached as part of them. It cannot make arrays.

    That spares it Numba's counting of references, which would cost more than its work.
    """
    import numba

    source_key(function)
    options: dict[str, Any] = {
        "_nrt": False,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": inline,
    }
    compiled: Any = numba.njit(error_model="numpy", fastmath=False, **options)(function)
    return compiled


def inlined_kernel[F: Callable[..., Any]](function: F) -> F:
    """For an inner kernel so short that calling it would cost as much as its work."""
    return inner_kernel(function, inline=True)
