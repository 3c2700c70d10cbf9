"""A title or a name is found however it is typed."""

import json
from contextlib import closing

import pytest
from sqlalchemy import text as sql
from sqlmodel import Session

from models import migrations, opening
from models.catalogue import Title
from models.people import Patron
from models.search import matching
from services import Selection
from services.basics import text
from services.finding import searching

TITLES = {
    "Les secrets de l'univers": [
        "univers",
        "l univers",
        "lunivers",
        "l’univers",
        "de lʼuni",
        "lessecretsdelunivers",
    ],
    "Spider-Man": ["spiderman", "spider man", "spider–man", "man spider"],
    "Antman returns at last": ["ant-man", "ant man", "last ant man", "antman returns at la st"],
    "Hawaiʻi": ["hawaii", "hawai'i", "hawai i"],
    "Donaudampfschifffahrtsgesellschaft": ["donau dampf schifffahrts gesellschaft"],
    "Catch-22": ["catch22", "22"],
    "傭兵と小説家": ["小説", "説", "家", "兵と小説家", "小説 傭兵"],
    "新版Python入門ガイド": ["python", "入門", "python ガイド", "ｶﾞｲﾄﾞ"],
    "ความสุขของกะทิ": ["กะทิ", "สุข", "ของ กะทิ"],
    "ປະຫວັດສາດລາວ": ["ລາວ"],
    "ប្រវត្តិសាស្ត្រខ្មែរ": ["ខ្មែរ"],
    "မြန်မာ့သမိုင်း": ["သမိုင်း"],
    "채식주의자": ["주의", "자", "채식 주의자"],
}
NAMES = {
    ("Aoife", "O’Brien"): ["obrien", "o brien", "brien", "O'Brien", "oʼbrien aoife"],
    ("Inés", "De la Cruz"): ["delacruz", "de-la-cruz", "cruz", "inesdelacruz"],
    ("Maryann", "Dsouza"): ["mary-ann", "d'souza", "mary ann d souza"],
    ("太郎", "山田"): ["山田太郎", "田", "郎", "太郎 山田"],
}


def test_a_title_is_found_in_the_catalogue_and_by_a_filter(world):
    for number, title in enumerate(TITLES):
        world.add_item(f"S{number}", title)
    for title, spellings in TITLES.items():
        for typed in spellings:
            for name in ("catalogue", "inventory"):
                assert title in world.report(Selection(name, typed), "title"), (name, typed)
            assert text.matches_filter(title, typed)


def test_a_patron_is_found_in_the_list_at_the_desk_and_by_a_filter(world):
    for number, ((first, last), spellings) in enumerate(NAMES.items()):
        world.add_patron(code := f"N{number}", first, last)
        world.add_item(f"S{number}", "Spider-Man")
        world.reserve(code, f"S{number}")
        for typed in spellings:
            assert world.report(Selection("patron-search", typed), "patron") == [code], typed
            assert [each.code for each in world.site.patrons.named(world.clerk, typed, 7)] == [code]
            for name in ("pull-list", "journal"):
                found = world.report(Selection(name, f"{typed} - spiderman"), "patron")
                assert set(found) == {code}, (name, typed)


@pytest.mark.parametrize(
    "typed",
    [
        "nivers",
        "les secrets de nivers",
        "lessecretsdelunivert",
        "傭兵と小鳥",
        "兵と小説集",
        "傭小",
        "'",
    ],
)
def test_what_a_title_does_not_say_does_not_find_it(world, typed):
    world.add_item("S1", "Les secrets de l'univers")
    world.add_item("S2", "傭兵と小説家")
    assert world.report(Selection("catalogue", typed)) == []


def test_a_name_as_typed_comes_before_one_run_together(world):
    world.add_patron("N1", "Ann", "Adams")
    world.add_patron("N2", "Anna", "Young")
    assert world.report(Selection("patron-search", "anna"), "patron") == ["N2", "N1"]


def test_staff_are_filtered_by_name_in_the_same_way(world):
    name = world.report("staff", "name")[-1]
    assert world.report(Selection("staff", name.replace(" ", "-")), "name") == [name]


def test_erasing_a_patron_leaves_nothing_to_search(world):
    world.add_patron("N1", "Aoife", "O'Brien")
    world.site.privacy.erase(world.admin, "N1")
    with (
        closing(opening.open_existing(world.where)) as database,
        Session(database.engine) as session,
    ):
        assert session.scalars(matching(session, Patron, ["brien"])).all() == []
        assert "brien" not in str(session.execute(sql("SELECT * FROM patron")).all()).lower()


def test_an_upgraded_site_finds_what_it_held(engine, tmp_path, request):
    where = (
        tmp_path / "old.db"
        if engine == "sqlite"
        else request.getfixturevalue("cluster").new_database()
    )
    title = sql(
        "INSERT INTO title (id, kind, title, authors, publisher, isbn, discipline, link, notes, "
        "active, words) VALUES (:id, 'book', :title, :by, '', '', '', '', '', true, :words)"
    )
    patron = sql(
        "INSERT INTO patron (id, code, key, first_name, last_name, category, email, phone, notes, "
        "registered_on, active, delinquent, words) VALUES (:id, :key, :key, :first, :last, "
        "'student', '', '', '', '2020-01-01', true, false, :words)"
    )
    with closing(opening.database_at(where)) as old:
        old.prepare()
        with old.write() as connection:
            migrations.upgrade(connection, "0006")
            for row, name in enumerate(TITLES, 1):
                by = json.dumps(["Éamon O'Neill"])
                connection.execute(
                    title, {"id": row, "title": name, "by": by, "words": text.fold(name)}
                )
            for row, (first, last) in enumerate(NAMES, 1):
                names = {"first": first, "last": last, "words": text.fold(f"{last} {first}")}
                connection.execute(patron, {"id": row, "key": f"N{row}", **names})
    with closing(opening.open_existing(where)) as database, Session(database.engine) as session:
        for record, held in ((Title, TITLES), (Patron, NAMES)):
            for row, spellings in enumerate(held.values(), 1):
                for typed in spellings:
                    assert (
                        row
                        in session.scalars(matching(session, record, searching.pieces(typed))).all()
                    ), typed
        assert len(session.scalars(matching(session, Title, ["neill"])).all()) == len(TITLES)
