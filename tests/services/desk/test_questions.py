"""Somebody asks whether there is one free."""

from tests.support.world import JOSE, LAPTOP, MAYA, OTHELLO, TUNDE


def test_a_typed_title_says_how_many_are_free_or_when_the_next_is_back(world, clerk):
    world.lend(TUNDE, OTHELLO)
    world.lend(TUNDE, LAPTOP, due="14:34")
    world.add_stock(30)
    world.lend(JOSE, "BIN-HDMI", count=3)
    answers = [(clerk(words), clerk.rows[0].text) for words in ("othello", "lapt", "cable")]
    assert answers == [
        ("FIND", "Othello: 1 of 2 free"),
        ("FIND", "Laptop: none; next back 14:34"),
        ("FIND", "Cable: 27 of 30 free"),
    ]
    world.clock.advance(hours=5)
    assert (clerk("laptop"), clerk.rows[0].text) == ("FIND", "Laptop: none; 1 overdue")
    assert clerk("book") == "FIND FIND FIND NOTE"


def test_asking_by_command_keeps_the_patron_even_for_a_model_number(world, clerk):
    world.add_item("777", "Latitude 5420")
    assert (clerk(MAYA, "/find latitude 5420", "/reserve"), clerk.open_patron) == (
        "CARD FIND QUEUE",
        MAYA,
    )
    assert (clerk("/find zebra"), clerk.open_patron) == ("STOP", MAYA)
    assert (clerk(f"/find latitude {TUNDE}"), clerk.open_patron) == ("STOP CARD", TUNDE)
    assert (clerk("/find latitude 812345"), clerk.open_patron) == ("STOP NOTE", None)
    assert world.report("queues", "patron", "title") == [(MAYA, "Latitude 5420")]


def test_bare_words_close_the_patron_and_the_next_card_can_reserve_what_was_found(world, clerk):
    world.add_item("777", "Slate 13")
    assert (clerk(MAYA, "slate 13"), clerk.open_patron) == ("CARD FIND", None)
    assert clerk(TUNDE, "/reserve") == "CARD QUEUE"
    assert clerk("laptop", MAYA, OTHELLO, "/next", JOSE, "/reserve").endswith("STOP")
    assert world.report("queues", "patron", "title") == [(TUNDE, "Slate 13")]
