"""Writing a file so that it is either complete or left as it was."""

import io
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ...core.errors import InputError

_OPEN_FILES = Path("/proc/self/fd")


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of ``path`` only once the block ends without an error.

    Where the system can, the draft has no name until it is whole, so that not even SIGKILL leaves a part.
    """
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target.name}: the folder {target.parent} does not exist.")
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.part")
    try:
        _check_writable(target)
        nameless = _nameless_file(target.parent)
        with draft.open("x+b") if nameless is None else os.fdopen(nameless, "r+b") as handle:
            yield handle
            handle.flush()
            os.fsync(handle.fileno())
            if nameless is not None:
                # Only with a src_dir_fd, ignored for an absolute path, does Python follow the link.
                os.link(_OPEN_FILES / str(nameless), draft, src_dir_fd=nameless)
        if os.path.lexists(target) and not overwrite:
            raise InputError(f"{path} appeared during the run, and was left as it is.")
        if target.exists():
            _check_writable(target)
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except PermissionError:
        raise InputError(
            f"Cannot write {target}: it is write-protected, or open in another program."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _check_writable(target: Path) -> None:
    """Renaming would replace even a protected file. The mode counts too, since root may write anything."""
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError


def _nameless_file(folder: Path) -> int | None:
    if not (hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir()):
        return None
    try:
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except OSError:  # not every file system has them
        return None


def deliver(write: Callable[[IO[bytes]], object], destination: Any) -> Any:
    """Run ``write`` into a path (atomically) or an open file; for ``None``, return the bytes."""
    if isinstance(destination, str | os.PathLike):
        with atomic_write(Path(destination).expanduser().resolve()) as handle:
            write(handle)
        return None
    if destination is not None and not hasattr(destination, "write"):
        raise InputError(f"Expected a path or an open file to write to, not {type(destination).__name__}.")
    buffer = io.BytesIO()
    write(buffer)
    if destination is None:
        return buffer.getvalue()
    if not isinstance(destination, io.TextIOBase):
        destination.write(buffer.getvalue())
        return None
    try:
        destination.write(buffer.getvalue().decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("This format is binary. Open the file with mode 'wb'.") from None
    return None
