"""Writing files safely: whole or not at all, and never over a file of another kind."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from services.basics.errors import BadInput
from services.basics.file_kinds import FileKind, kind_of
from services.basics.text import checked

# The endings of the files that are kept beside a live SQLite database.
_DATABASE_SIDE_FILE = re.compile(r"(\.(lock|desks|import|opening)|-wal|-shm)$")


def permitted_path(typed: str, confined: Path | None) -> Path:
    """Return the path for a typed file name, or raise BadInput if this console may not use it.

    The console is circdesk's full-screen program. `confined` is the only folder that it may use,
    if it has been given one. Links and `..` are followed before that is checked, so that neither
    can lead out of it.
    """
    name = checked(typed, "file", required=True)
    if confined is None:
        return Path(os.path.expanduser(name))  # noqa: PTH111  (pathlib raises for an unknown user)
    path = Path(os.path.realpath(confined / name))
    if not path.is_relative_to(confined.resolve()):
        raise BadInput(f"This console can use only files in {confined}.", "file")
    return path


def make_folder(path: Path) -> None:
    """Make a folder that only this user can open, unless it is there already."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"Cannot make the folder {path}: {error.strerror}.", "file") from None


def require_writable(path: Path, kind: FileKind) -> None:
    """Raise BadInput now if `replacing` would refuse this path.

    This is for a caller that must know before it uses something up, such as new barcode numbers.
    """
    with _explained(path):
        if not _is_stream(path):
            _refuse_other_kind(path, kind)
            # Making a file is the only sure test that the folder can be written to.
            _new_draft(path.resolve()).unlink()


@contextmanager
def replacing(path: Path, kind: FileKind) -> Iterator[Path]:
    """Yield a draft file to write, which takes the place of `path` only if the block succeeds.

    A file that is there already is replaced only if it is empty or of the same `kind`. A pipe or
    a device cannot be replaced, so that is yielded itself.
    """
    with _explained(path):
        if _is_stream(path):
            yield path
            return
        _refuse_other_kind(path, kind)
        target = path.resolve()
        draft = _new_draft(target)
        try:
            yield draft
            # The draft reaches the disk first, or a power cut could leave the name on half a file.
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            _refuse_other_kind(path, kind)  # A file may have been put there meanwhile.
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn an error from the operating system into BadInput that names the file."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}.", "file") from None


def _is_stream(path: Path) -> bool:
    """Return whether the path is a pipe or a device, such as /dev/stdout. Refuse a folder."""
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Name a file.", "file")
    return path.exists() and not path.is_file()


def _new_draft(target: Path) -> Path:
    """Make an empty hidden file in the target's folder, so that one rename can put it in place."""
    handle, name = tempfile.mkstemp(dir=target.parent, prefix=f".{target.name}.")
    os.close(handle)
    return Path(name)


def _refuse_other_kind(path: Path, kind: FileKind) -> None:
    """Raise BadInput if writing here would destroy a file of another kind, or a live database."""
    _refuse_database(path)
    if not path.exists():
        return
    existing_kind = kind_of(path)
    if existing_kind is not None and existing_kind != kind:
        raise BadInput(
            f"{path} is {existing_kind}, and {kind} cannot replace it. Choose another name.", "file"
        )


def _refuse_database(path: Path) -> None:
    """Raise BadInput if the path is a site's database, or one of the files kept beside it.

    A slip of the keyboard must not replace the site with a report. A database is known by its
    `.desks` file, because opening and closing the database here would drop SQLite's locks on it.
    """
    database_name = _DATABASE_SIDE_FILE.sub("", str(path.resolve()))
    if Path(f"{database_name}.desks").exists() and Path(database_name).exists():
        raise BadInput(f"{path} is part of a database. Choose another name.", "file")
