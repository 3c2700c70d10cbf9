import json
import shutil
import socket
import subprocess
import time
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit
from xml.sax.saxutils import escape

import pytest

from services import BadInput, DeskError
from services.transfer.isbns import fetching
from tests.support.importing import FileImporter, title_of
from tests.support.servers import free_port, skip_as_not_installed, web_server

ISBN = "9780804429573"
BOOK = {
    "title": "Cafe\u0301s\x1b[2J",
    "subtitle": "a guide",
    "authors": [{"name": "Ann Sample"}],
    "publishers": [{"name": "Press"}],
    "publish_date": "May 4, 2011",
}
SRU = '<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/">{}</searchRetrieveResponse>'


@pytest.fixture
def engine():
    return "sqlite"


def look_up(world, source, isbn=ISBN):
    world.set("lookup-source", source)
    return world.site.isbns.look_up(world.clerk, isbn)


def test_nothing_is_asked_until_a_source_is_chosen(world):
    with pytest.raises(DeskError, match="is off until"):
        world.site.isbns.look_up(world.clerk, ISBN)
    for wrong in ("file:///etc/passwd", "sru", "google", "http://127.0.0.1:port"):
        with pytest.raises(BadInput):
            world.set("lookup-source", wrong)


def test_a_hit_in_open_library_is_kept_and_a_miss_is_asked_again(world):
    answers, asked = ["{}", json.dumps({f"ISBN:{ISBN}": BOOK})], []
    world.set("mail-from", "desk@example.org")
    with web_server(lambda request: (asked.append(request), (200, answers.pop(0)))[1]) as url:
        with pytest.raises(DeskError, match="has no book"):
            look_up(world, f"openlibrary {url}")
        first, second = (look_up(world, f"openlibrary {url}", n) for n in (ISBN, "0-8044-2957-X"))
    assert (first, len(asked)) == (second, 2)
    assert (first.title, first.authors, first.year) == ("Cafés [2J: a guide", ("Ann Sample",), 2011)
    assert asked[0].path == f"/api/books.json?bibkeys=ISBN%3A{ISBN}&format=json&jscmd=data"
    assert asked[0].headers["User-Agent"].endswith("(desk@example.org)")


@pytest.mark.parametrize(
    ("kind", "status", "body", "why"),
    [
        ("openlibrary", 429, "{}", "too many requests"),
        ("openlibrary", 503, "<html>", "status 503"),
        ("openlibrary", 200, "var x = {}", "cannot be read"),
        ("openlibrary", 200, "[" * 100_000, "cannot be read"),
        ("openlibrary", 200, json.dumps({f"ISBN:{ISBN}": {"title": 7}}), "cannot be read"),
        ("sru", 200, " " * 2_000_001, "cannot be read"),
        ("sru", 200, "<html/>", "cannot be read"),
        ("sru", 200, '<!DOCTYPE x [<!ENTITY a "b">]><x>&a;</x>', "cannot be read"),
        (
            "sru",
            200,
            SRU.format(
                '<diagnostics><diagnostic xmlns="http://www.loc.gov/zing/srw/diagnostic/">'
                "<message>Unsupported index</message></diagnostic></diagnostics>"
            ),
            "says: Unsupported index",
        ),
    ],
    ids=range(9),
)
def test_a_wrong_answer_is_one_line(world, kind, status, body, why):
    with web_server(lambda _: (status, body)) as url, pytest.raises(DeskError, match=why):
        look_up(world, f"{kind} {url}")


def test_a_silent_or_absent_server_is_one_line(world, monkeypatch):
    monkeypatch.setattr(fetching, "TIMEOUT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(DeskError, match="did not answer"):
            look_up(world, url)
    with pytest.raises(DeskError, match="cannot be reached"):
        look_up(world, url)


def test_a_catalogue_is_asked_for_the_shorter_isbn_too(world):
    def answer(request):
        record = (
            '<record xmlns="http://www.loc.gov/MARC21/slim">'
            '<datafield tag="020"><subfield code="a">080442957X (pbk.)</subfield></datafield>'
            '<datafield tag="245"><subfield code="a">Emma /</subfield></datafield></record>'
        )
        is_hit = request.path.endswith("query=dc.id%3D080442957X")
        return 200, SRU.format(f"<numberOfRecords>{+is_hit}</numberOfRecords>{record * is_hit}")

    world.set("lookup-index", "dc.id")
    with web_server(answer) as url:
        book = look_up(world, url)
    assert (book.title, book.warning) == ("Emma", "")


@pytest.mark.parametrize(
    "source",
    [
        "openlibrary {url}",
        "openlibrary {url}/",
        "openlibrary {url}/api/books",
        "openlibrary {url}/api/books.json",
        "{url}/api/books",
        "{url}/api/books.json",
    ],
)
def test_open_library_is_asked_at_its_json_path_however_the_address_ends(world, source):
    def answer(request):
        if urlsplit(request.path).path != "/api/books.json":
            return 404, "Not found"
        return 200, json.dumps({f"ISBN:{ISBN}": {"title": "<<Die>> lange Reise"}})

    with web_server(answer) as url:
        assert look_up(world, source.format(url=url)).title == "Die lange Reise"


def marc_record(title, author="Sample, Ann"):
    return (
        '<record xmlns="http://www.loc.gov/MARC21/slim">'
        f'<datafield tag="100"><subfield code="a">{escape(author)}</subfield></datafield>'
        f'<datafield tag="245"><subfield code="a">{escape(title)}</subfield></datafield>'
        '<datafield tag="852"><subfield code="p">700001</subfield></datafield></record>'
    )


def test_a_parameter_in_the_catalogues_address_wins_over_ours(world):
    asked = []

    def answer(request):
        asked.append(parse_qs(urlsplit(request.path).query))
        return 200, SRU.format(marc_record("Emma"))

    with web_server(answer) as url:
        look_up(world, f"{url}/sru?recordSchema=MARC21-xml&version=1.2&token=a%2Bb&query=old")
    (parameters,) = asked
    assert parameters["recordSchema"] == ["MARC21-xml"]
    assert parameters["version"] == ["1.2"]
    assert parameters["token"] == ["a+b"]
    assert parameters["query"] == [f"bath.isbn={ISBN}"]


@pytest.mark.parametrize(
    ("catalogued", "shown"),
    [
        ("<<Die>> lange Reise", "Die lange Reise"),
        ("\x98Die\x9c lange Reise", "Die lange Reise"),
        ("\x98L'\x9cété", "L'été"),
        ("Streams with << and >>", "Streams with << and >>"),
    ],
)
def test_sorting_marks_are_dropped_from_a_look_up_and_from_a_marc_file(
    world, tmp_path, catalogued, shown
):
    record = marc_record(catalogued, author="Berg, Anna <<von>>")
    with web_server(lambda _: (200, SRU.format(record))) as url:
        book = look_up(world, url)
    assert (book.title, book.authors) == (shown, ("Anna von Berg",))

    FileImporter(world, tmp_path)(record, kind="marc")
    imported = title_of(world, "700001").details
    assert (imported.title, imported.authors) == (shown, ("Anna von Berg",))


def test_a_real_sru_server_is_understood(world):
    program, port = shutil.which("yaz-ztest") or skip_as_not_installed("yaz-ztest"), free_port()
    with subprocess.Popen(
        [program, "-T", f"tcp:127.0.0.1:{port}"], stderr=subprocess.DEVNULL
    ) as yaz:
        try:
            for _ in range(100):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            book = look_up(world, f"http://127.0.0.1:{port}/Default")
            with pytest.raises(DeskError, match="status 404"):
                look_up(world, f"http://127.0.0.1:{port}/Other")
        finally:
            yaz.kill()
    assert (book.title, "check the edition" in book.warning) == ("How to program a computer", True)
