"""A file is replaced only by one of its own kind."""

import sqlite3
import zipfile
from contextlib import closing

import pytest

from devices import label_sheets
from services import BadInput, Selection
from services.catalogue.labels import Label
from services.reports import saving
from tests.support.terminal import run


@pytest.fixture
def engine():
    return "sqlite"


@pytest.fixture
def writers(world):
    site, admin, patrons = world.site, world.admin, Selection("patrons")
    a4 = label_sheets.STOCKS["a4"]
    return [
        ("backup", lambda path: site.backups.save(admin, path)),
        ("pdf", lambda path: label_sheets.write_sheet(path, [Label("100443", "")], a4)),
        ("workbook", lambda path: saving.save_report(site.reports, admin, patrons, path, "xlsx")),
        ("text", lambda path: saving.save_report(site.reports, admin, patrons, path, "json")),
        ("text", lambda path: site.transfer.export(admin, "items", path)),
    ]


def test_each_writer_replaces_its_own_kind_and_no_other(writers, tmp_path):
    path = tmp_path / "file"
    for was, first in writers:
        for kind, second in writers:
            path.write_bytes(b"")
            first(path)
            before = path.read_bytes()
            if kind == was:
                second(path)
                continue
            with pytest.raises(BadInput, match="cannot replace it"):
                second(path)
            assert path.read_bytes() == before


def test_what_only_looks_like_ours_is_never_replaced(writers, tmp_path):
    with zipfile.ZipFile(letter := tmp_path / "letter", "w") as archive:
        archive.writestr("word/document.xml", "")
    with closing(sqlite3.connect(theirs := tmp_path / "theirs")) as db:
        db.execute("CREATE TABLE theirs (x)")
    (picture := tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    for path in (letter, theirs, picture):
        for _, write in writers:
            with pytest.raises(BadInput, match="another kind of file"):
                write(path)


def test_notices_and_star_files_replace_no_backup(world, tmp_path):
    world.site.transfer.export(world.admin, "star", folder := tmp_path / "star")
    *others, backup = sorted(folder.iterdir())
    for each in (*others, backup):
        each.write_bytes(b"")
    world.site.backups.save(world.admin, backup)
    with pytest.raises(BadInput, match="is a backup"):
        world.site.notices.write(world.admin, backup)
    with pytest.raises(BadInput, match="is a backup"):
        world.site.transfer.export(world.admin, "star", folder)
    assert not any(each.read_bytes() for each in others)


def test_rotation_deletes_only_backups(world, tmp_path):
    (notes := tmp_path / "circdesk-2020-01-01.db").write_text("Notes")
    world.site.backups.rotate(world.admin, tmp_path, 1)
    assert notes.exists()


@pytest.mark.parametrize("name", ["backup.db", "no such folder/labels.pdf"])
def test_labels_that_cannot_be_saved_use_up_no_numbers(world, new_world, tmp_path, name):
    world.site.backups.save(world.admin, tmp_path / "backup.db")
    done = run("--db", world.where, "labels", "--new", 3, "--output", tmp_path / name)
    assert (done.returncode, name in done.stderr) == (1, True)
    mine, untouched = (
        each.site.labels.issue(each.admin, "item", 1) for each in (world, new_world())
    )
    assert mine == untouched
