from dataclasses import replace

import pytest

from services import BadInput, CopyDetails, DeskError, Selection, TitleDetails, UnknownCode
from services.store.concurrent_edits import StaleEdit
from tests.support.world import (
    ATLAS,
    HAMLET,
    JOSE,
    MAYA,
    MAYA_CARD,
    OTHELLO,
    OTHELLO_2,
    PRIYA,
    TUNDE,
)


def titles(world, typed):
    return world.report(Selection("catalogue", typed), "title")


def title_of(world, item):
    return world.site.catalogue.title(
        world.clerk, world.site.catalogue.copy(world.clerk, item).item.title_id
    )


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("OTH shakes", ["Othello"]),
        ("economie iles", ["Économie des îles"]),
        ("thello", []),
        ("0-306-40615-2", ["Othello"]),
        (HAMLET, ["Hamlet [DVD]"]),
        ('"war', ["War AND Peace"]),
        ("AND", ["War AND Peace"]),
        ("war NOT peace", []),
        ("war -peace*", ["War AND Peace"]),
        ("%", []),
        ("_ ' \x00", []),
    ],
)
def test_the_catalogue_is_searched_by_word_beginnings_and_all_else_is_just_text(
    world, typed, found
):
    world.add_item("100701", "Économie des îles")
    world.add_item("100702", "War AND Peace")
    assert titles(world, typed) == found


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("chen", [MAYA, PRIYA]),
        ("jose GARC", [JOSE]),
        ("oka", [TUNDE]),
        (MAYA_CARD, [MAYA]),
        ("t@ex", [TUNDE]),
        ("%", []),
    ],
)
def test_patrons_are_searched_by_name_code_or_e_mail(world, typed, found):
    assert world.report(Selection("patron-search", typed), "patron") == found


def test_an_edit_is_found_by_its_new_words_only(world):
    file = title_of(world, OTHELLO)
    world.site.catalogue.update_title(
        world.clerk, file.id, file.details, replace(file.details, title="Macbeth")
    )
    assert (titles(world, "macb"), titles(world, "othello")) == (["Macbeth"], [])


def test_copies_of_one_edition_share_a_title_and_others_do_not(world):
    ids = [
        world.add_item(f"10070{n}", title).record.title_id
        for n, title in enumerate(("C++", "c++", "C#"))
    ]
    assert ids[0] == ids[1] != ids[2]


def test_a_prefixed_barcode_fills_in_the_discipline(new_world):
    world = new_world("textbooks")
    world.add_item("30417", "Calculus")
    assert title_of(world, "30417").details.discipline == "Mathematics"


def test_a_taken_code_is_refused_and_nothing_is_half_written(world):
    with pytest.raises(BadInput, match="already belongs to a copy of Othello"):
        world.add_item(" 100 443", "Another")
    with pytest.raises(BadInput, match="already belongs to Maya Chen"):
        world.add_patron("40000001", cards=[MAYA_CARD])
    assert (titles(world, "another"), len(world.report("patrons"))) == ([], 4)


def test_a_bank_card_cannot_be_enrolled(world):
    with pytest.raises(BadInput, match="not a campus card") as caught:
        world.site.patrons.enrol_card(world.clerk, MAYA, ";4000000000000002=2801?")
    assert "4000" not in str(caught.value)


def test_a_card_is_enrolled_by_a_swipe_revoked_and_given_back(world):
    patrons = world.site.patrons
    patrons.enrol_card(world.clerk, TUNDE, "%2123400000002^STUDENT?")
    patrons.revoke_card(world.clerk, TUNDE, "21234000000026")
    with pytest.raises(UnknownCode, match="revoked"):
        world.account("21234000000026")
    patrons.enrol_card(world.clerk, TUNDE, "A21234000000026B")
    assert world.account("21234000000026").patron.code == TUNDE


def test_a_replaced_label_keeps_the_loan(world):
    world.lend(MAYA, HAMLET)
    file = world.site.catalogue.copy(world.clerk, HAMLET)
    world.site.catalogue.update_copy(
        world.clerk, file.item.id, file.details, replace(file.details, barcode="100999")
    )
    assert world.loans() == {"100999": MAYA}


def test_the_second_editor_is_told_and_overwrites_nothing(world):
    patrons, was = world.site.patrons, world.site.patrons.file(world.clerk, MAYA).details
    patrons.update(world.other_clerk, MAYA, was, replace(was, phone="555 0100"))
    with pytest.raises(StaleEdit, match="changed the phone"):
        patrons.update(world.clerk, MAYA, was, replace(was, notes="Likes maps"))
    assert patrons.file(world.clerk, MAYA).details == replace(was, phone="555 0100")


def test_what_is_in_use_cannot_be_deleted(world):
    site, clerk = world.site, world.clerk
    world.lend(MAYA, OTHELLO)
    for delete, why in (
        (lambda: site.catalogue.delete_copy(clerk, OTHELLO), "on loan to Maya Chen"),
        (
            lambda: site.catalogue.delete_title(clerk, title_of(world, OTHELLO_2).id),
            "on loan to Maya Chen",
        ),
        (lambda: site.patrons.delete(clerk, MAYA), "1 item on loan"),
    ):
        with pytest.raises(DeskError, match=why):
            delete()
    site.lending.lose(clerk, OTHELLO)
    with pytest.raises(DeskError, match=r"owes 40\.00"):
        site.patrons.delete(clerk, MAYA)


def test_deleting_a_copy_passes_its_hold_on_and_the_last_one_cancels_the_queue(world):
    world.reserve(TUNDE, OTHELLO)
    assert world.site.catalogue.delete_copy(world.clerk, OTHELLO) == ()
    assert world.report("pull-list", "barcode") == [OTHELLO_2]
    assert world.site.catalogue.delete_copy(world.clerk, OTHELLO_2) == (
        "Cancelled 1 reservation: Tunde Okafor.",
    )
    assert world.report("queues") == world.site.check(world.admin) == []


def test_deleting_a_patron_passes_their_hold_on(world):
    world.reserve(TUNDE, HAMLET)
    world.reserve(JOSE, HAMLET)
    world.site.patrons.delete(world.clerk, TUNDE)
    assert world.report("pull-list", "patron") == [JOSE]


def test_what_is_restored_is_as_it_was(world):
    catalogue, before, othello = (
        world.site.catalogue,
        world.report("inventory"),
        title_of(world, OTHELLO).id,
    )
    catalogue.delete_copy(world.clerk, ATLAS)
    catalogue.delete_title(world.clerk, othello)
    assert (titles(world, "oth"), world.refusals(MAYA, OTHELLO)) == ([], {"retired": None})
    catalogue.restore_copy(world.clerk, ATLAS)
    catalogue.restore_title(world.clerk, othello)
    assert world.report("inventory") == before


def test_an_online_title_has_a_link_and_no_copies(world):
    catalogue = world.site.catalogue
    online = catalogue.add_title(
        world.clerk, TitleDetails("Site", kind="online", link="https://example.org")
    ).record
    with pytest.raises(BadInput, match="no copies"):
        catalogue.add_copy(world.clerk, online.id, CopyDetails("100701"))
    with pytest.raises(BadInput, match="Only an online title"):
        catalogue.add_title(world.clerk, TitleDetails("Book", link="https://example.org"))


@pytest.mark.parametrize(("patron", "item"), [(1, OTHELLO), (MAYA, 1), (30045721.0, OTHELLO)])
def test_a_number_is_never_taken_for_a_code_or_a_row(world, patron, item):
    with pytest.raises(BadInput, match="code as text, not as the number"):
        world.lend(patron, item)
    assert world.loans() == {}


def test_an_item_is_not_taken_for_the_patron_with_the_same_id(world):
    with pytest.raises(BadInput, match="patron's code as text"):
        world.lend(world.site.catalogue.copy(world.clerk, OTHELLO).item, OTHELLO)


def test_a_lone_string_is_one_author_or_card(world):
    assert world.add_item("555", "Emma", authors="Jane Austen").record.authors == ("Jane Austen",)
    world.add_patron("30049999", cards="TAG77")
    assert world.account("TAG77").patron.code == "30049999"


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda world: world.set("pickup-days", 3), "value"),
        (lambda world: world.site.accounts.pay(world.clerk, MAYA, 2.5), "amount"),
        (lambda world: world.add_item("555", "Emma", price=12.5), "price"),
        (lambda world: world.add_item("555", "Emma", year="1815"), "year"),
        (lambda world: world.add_item("555", None), "title"),
        (lambda world: world.add_item(555, "Emma"), "barcode"),
        (lambda world: world.add_patron(30049999), "code"),
    ],
)
def test_a_value_of_the_wrong_type_is_named(world, call, field):
    with pytest.raises(BadInput) as caught:
        call(world)
    assert caught.value.field == field
