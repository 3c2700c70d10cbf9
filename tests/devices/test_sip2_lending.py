"""What a SIP2 machine can do, from bytes in to bytes and database out."""

import hashlib
from contextlib import closing

from sqlalchemy import insert

from models import opening
from models.devices import DevicePayment
from services import PatronDetails
from services.kiosks import lending
from tests.support.sip2 import Reply, sip2_time
from tests.support.world import (
    ATLAS,
    BOOKS,
    CABLE,
    HAMLET,
    JOSE,
    LAPTOP,
    MAYA,
    MAYA_CARD,
    OTHELLO,
    OTHELLO_2,
    TUNDE,
)


def renewed(world):
    done = world.report("journal", "action", "barcode")
    return sorted(barcode for action, barcode in done if action == "renewal")


def queue(world):
    return world.report("queues")


def test_a_visit_from_status_to_return(world, kiosk):
    status = kiosk.ask("9900802.00")
    assert (status.fixed[:6], status.fixed[-4:]) == ("YYYYYY", "2.00")
    assert status["BX"] == "YYYYYYYYYYYNYYYY"
    assert kiosk.item(OTHELLO).fixed[:2] == "03"
    lent = kiosk.lend(MAYA_CARD, OTHELLO)
    due = world.account(MAYA).loans[0].due
    assert (lent.fixed[:4], lent["AA"], lent["AJ"]) == ("1NUY", MAYA_CARD, "Othello")
    assert lent["AH"] == f"{due:%Y%m%d}    235959" == kiosk.item(OTHELLO)["AH"]
    details = kiosk.patron(MAYA, "  Y")
    assert (details["AE"], details["BL"], details.all("AU")) == ("Maya Chen", "Y", [OTHELLO])
    assert (details.fixed[:14], details.fixed[-24:]) == (" " * 14, "000000000001000000000000")
    assert kiosk.ask(f"35{kiosk.now}", AO="X", AA=MAYA).ok
    back = kiosk.back(OTHELLO)
    assert (back.fixed[:4], back["AQ"], back.all("CV")) == ("1YUN", "Stacks", [])
    assert not world.loans()
    assert set(world.report("journal", "who", "action")) >= {("device:kiosk", "return")}


def test_what_is_unknown_still_gets_every_required_tag(kiosk):
    nobody, nothing = kiosk.patron("39999999"), kiosk.item("999")
    assert (nobody.fixed[:14], nobody["BL"], nobody["AE"]) == ("YYYY" + " " * 10, "N", "")
    assert (nothing.fixed[:6], nothing["AB"], nothing["AJ"]) == ("010101", "999", "")
    refused = kiosk.lend(MAYA, "999")
    assert (refused.fixed[:4], refused["AJ"], refused["AH"]) == ("0NUN", "", "")
    assert (kiosk.back("999").fixed[:4], kiosk.back("").fixed[0]) == ("0NUY", "0")


def test_the_desks_refusals_stand_and_name_nobody(world, kiosk):
    world.lend(TUNDE, HAMLET)
    world.reserve(JOSE, BOOKS[0])
    world.site.bookings.book(world.clerk, JOSE, LAPTOP, "10:05", "12:00")
    world.add_stock()
    said = [kiosk.lend(MAYA, each) for each in (HAMLET, BOOKS[0], LAPTOP, ATLAS, CABLE)]
    world.site.standing.set_blacklisted(world.admin, MAYA, True)
    said.append(kiosk.lend(MAYA, OTHELLO, BO="Y"))
    assert [(each.ok, each["AF"][:22]) for each in said] == [
        (False, "On loan to another pat"),
        (False, "Reserved by another pa"),
        (False, "Booked by another patr"),
        (False, "Reference only"),
        (False, "Ask for this at the de"),
        (False, "This account is blackl"),
    ]
    assert kiosk.patron(MAYA).fixed[:4] == "YYYY"
    assert world.loans() == {HAMLET: TUNDE}


def test_a_patron_with_too_many_overdue_items_is_told_so_at_sign_in(world, kiosk):
    world.lend(MAYA, OTHELLO)
    world.lend(MAYA, HAMLET)
    world.clock.advance(days=15)
    world.set("block-at-overdue", "2")

    status = kiosk.patron(MAYA)
    may_not_borrow = status.fixed[0]
    assert may_not_borrow == "Y"
    assert status["AF"] == "This account has 2 overdue items"


def test_a_patron_at_the_loan_limit_is_told_so_at_sign_in(world, kiosk):
    world.set("rule.any.any", "period=14d limit=1")
    world.lend(MAYA, OTHELLO)

    assert kiosk.patron(MAYA)["AF"] == "At the limit of 1 loan"


def test_a_locker_fills_a_booking_and_is_told_its_end(world, kiosk):
    world.site.bookings.book(world.clerk, JOSE, LAPTOP, "10:15", "12:00")
    assert kiosk.lend(JOSE, LAPTOP)["AH"] == sip2_time("2027-02-01 12:00")
    assert world.report("bookings", "state") == ["collected"]


def test_renewing_by_29_by_11_and_all_at_once(world, kiosk):
    for each in BOOKS[:4]:
        world.lend(MAYA, each)
    world.reserve(JOSE, BOOKS[3])
    world.clock.advance(days=2)
    assert kiosk.renew(MAYA, BOOKS[0]).fixed[:2] == "1Y"
    assert kiosk.lend(MAYA, BOOKS[1], "NN").fixed[:2] == "0Y"
    assert kiosk.lend(MAYA, BOOKS[1], "YN").fixed[:2] == "1Y"
    assert not kiosk.renew(TUNDE, BOOKS[2]).ok
    assert kiosk.renew(MAYA, "", AJ="book 2")["AB"] == BOOKS[2]
    assert renewed(world) == BOOKS[:3]
    every = kiosk.ask("65", AO="X", AA=MAYA)
    assert (every.fixed[:9], every.all("BN")) == ("100030001", [BOOKS[3]])


def test_renewing_all_stops_at_a_limit_and_takes_the_soonest_due(world, kiosk, monkeypatch):
    monkeypatch.setattr(lending, "MOST_RENEWALS_AT_ONCE", 2)
    for book, day in zip(BOOKS[:3], (12, 10, 11), strict=True):
        world.lend(MAYA, book, due=f"2027-02-{day}")
    reply = kiosk.ask("65", AO="X", AA=MAYA)
    assert (reply.all("BM"), reply.all("BN")) == (BOOKS[1:3], [BOOKS[0]])
    assert reply["AF"] == "Please ask at the desk to renew the other 1."
    assert renewed(world) == BOOKS[1:3]


def test_an_item_read_twice_is_not_renewed(world, kiosk):
    first = kiosk.lend(MAYA, OTHELLO, "YN")
    world.clock.advance(seconds=5)
    again = kiosk.lend(MAYA, OTHELLO, "YN")
    assert (again.ok, again["AH"]) == (True, first["AH"])
    assert renewed(world) == []


def test_a_sorter_is_told_of_a_hold_and_of_what_staff_should_see(world, kiosk):
    world.lend(MAYA, HAMLET)
    world.reserve(JOSE, HAMLET)
    back = kiosk.back(HAMLET)
    assert (back.fixed[:4], back["CV"], back["CY"]) == ("1YUY", "01", JOSE)
    assert back["DA"] == "José García"
    assert kiosk.item(HAMLET).fixed[:2] == "08"
    assert world.report("pull-list", "barcode") == [HAMLET]
    world.lend(MAYA, OTHELLO)
    world.site.lending.lose(world.clerk, OTHELLO)
    assert kiosk.item(OTHELLO).fixed[:2] == "12"
    assert (kiosk.back(OTHELLO)["CV"], kiosk.back(BOOKS[0]).fixed[:4]) == ("99", "1YUN")


def test_holds_are_placed_and_dropped(world, kiosk):
    world.lend(MAYA, HAMLET)
    placed = kiosk.hold("+", JOSE, AB=HAMLET)
    assert (placed.fixed[:2], placed["BR"]) == ("1N", "1")
    assert kiosk.hold("+", TUNDE, AJ="hamlet [dvd]")["BR"] == "2"
    assert kiosk.hold("+", TUNDE, AJ="9780306406157").fixed[:2] == "1Y"
    assert kiosk.patron(JOSE, "     Y").all("CD") == ["Hamlet [DVD]"]
    assert not kiosk.hold("*", JOSE, AB=HAMLET).ok
    assert [kiosk.hold("-", JOSE, AB=HAMLET).ok for _ in range(2)] == [True, False]
    assert world.report("queues", "patron") == [TUNDE, TUNDE]


def test_a_list_is_bounded_from_one_and_inclusively(world, kiosk):
    for each in BOOKS[:5]:
        world.lend(MAYA, each)
    every = kiosk.patron(MAYA, "  Y").all("AU")
    assert sorted(every) == BOOKS[:5]
    assert kiosk.patron(MAYA, "  Y", BP=2, BQ=3).all("AU") == every[1:3]
    assert kiosk.patron(MAYA).all("AU") == []


def test_a_request_sent_again_gets_the_same_bytes_and_changes_nothing(world, machine, kiosk):
    world.lend(MAYA, OTHELLO)
    world.clock.advance(days=2)
    first = kiosk.renew(MAYA, OTHELLO).raw
    world.clock.advance(minutes=3)
    assert kiosk.exchange(kiosk.last) == kiosk.exchange(b"97AZFEF5\r") == first
    assert machine().exchange(kiosk.last) == first
    assert renewed(world) == [OTHELLO]


def test_the_same_bytes_act_again_once_their_answer_is_no_longer_true(world, machine, kiosk):
    kiosk.lend(MAYA, OTHELLO)
    world.back(OTHELLO)
    assert Reply(machine().exchange(kiosk.last)).ok
    assert world.loans() == {OTHELLO: MAYA}


def test_a_payment_is_honoured_once_whenever_it_comes_again(world, machine, kiosk):
    world.site.accounts.charge(world.clerk, MAYA, 1000, "A dent")
    assert kiosk.pay(MAYA, "2.50", BK="T1")["BK"] == "T1"
    world.clock.advance(days=3)
    assert machine().pay(MAYA, "2.5", BK="T1").ok
    assert not kiosk.pay(MAYA, "1.00", BK="T1").ok
    assert machine("other").pay(MAYA, "1.00", BK="T1").ok
    assert kiosk.patron(MAYA)["BV"] == "6.50"


def test_one_payment_id_can_pay_several_fees_and_each_only_once(world, kiosk):
    world.site.accounts.charge(world.clerk, MAYA, 1000, "A dent")
    for fee in ("", "F1", "F2", "F1", "F2", ""):
        assert kiosk.pay(MAYA, "2.00", BK="T1", CG=fee).ok
    assert not kiosk.pay(MAYA, "3.00", BK="T1", CG="F1").ok
    assert world.account(MAYA).balance == 400


def test_a_payment_that_an_earlier_release_stored_is_not_posted_again(world, kiosk):
    def hashed(*parts):
        return hashlib.sha256(repr(("device:kiosk", *parts)).encode()).hexdigest()

    world.site.accounts.charge(world.clerk, MAYA, 1000, "A dent")
    particulars = hashed("T1", world.account(MAYA).patron.id, 200)
    with closing(opening.open_existing(world.where)) as database, database.write() as connection:
        connection.execute(
            insert(DevicePayment), {"reference": hashed("T1"), "particulars": particulars}
        )
    assert kiosk.pay(MAYA, "2.00", BK="T1", CG="F1").ok
    assert world.account(MAYA).balance == 1000


def test_a_payment_that_cannot_be_right_is_refused_and_keeps_its_id(world, kiosk):
    world.set("currency", "usd")
    world.site.accounts.charge(world.clerk, MAYA, 1000, "A dent")
    for amount, currency in (
        ("-1", "USD"),
        ("0", "USD"),
        ("x", "USD"),
        ("1", "EUR"),
        ("11", "USD"),
    ):
        assert not kiosk.pay(MAYA, amount, currency, BK="T1").ok, amount
    assert kiosk.pay(MAYA, "10", BK="T1").ok
    assert (world.account(MAYA).balance, kiosk.patron(MAYA)["BH"]) == (0, "USD")


def test_a_cancelled_loan_gives_the_patron_their_place_back(world, kiosk):
    world.reserve(JOSE, HAMLET)
    world.reserve(TUNDE, HAMLET)
    world.back(HAMLET)
    before = queue(world)
    assert kiosk.lend(JOSE, HAMLET).ok
    assert kiosk.back(HAMLET, BI="Y")["CY"] == JOSE
    assert (world.loans(), queue(world)) == ({}, before)


def test_a_cancelled_return_restores_the_loan_the_fine_and_the_queue(world, kiosk):
    world.lend(MAYA, HAMLET)
    world.reserve(JOSE, HAMLET)
    world.clock.advance(days=40)
    before = world.account(MAYA), queue(world)
    assert kiosk.back(HAMLET)["AF"].startswith("Fine")
    assert kiosk.lend(MAYA, BOOKS[0]).code == "12"
    assert kiosk.back(BOOKS[0]).ok
    assert kiosk.lend(MAYA, HAMLET, BI="Y").ok
    assert (world.account(MAYA), queue(world)) == before


def test_a_cancel_touches_nothing_that_others_did(world, machine, kiosk):
    world.lend(MAYA, OTHELLO)
    machine("other").lend(MAYA, HAMLET)
    world.lend(MAYA, OTHELLO_2)
    world.back(OTHELLO_2)
    assert not kiosk.back(OTHELLO, BI="Y").ok and not kiosk.back(HAMLET, BI="Y").ok
    assert not kiosk.lend(MAYA, OTHELLO_2, BI="Y").ok
    assert world.loans() == {OTHELLO: MAYA, HAMLET: MAYA}


def test_a_machine_lifts_only_a_machines_block(world, kiosk):
    def enable(card):
        return kiosk.ask(f"25{kiosk.now}", AO="X", AA=card)

    for card in (MAYA_CARD, TUNDE):
        blocked = kiosk.ask(f"01Y{kiosk.now}", AO="X", AL="Left in the machine", AA=card)
        assert (blocked.code, blocked.fixed[:5]) == ("24", "YYYYY")
        assert not kiosk.lend(card, OTHELLO).ok
        assert enable(card).fixed[:5] == " " * 5
    world.site.patrons.revoke_card(world.clerk, MAYA, MAYA_CARD)
    world.site.standing.set_blacklisted(world.admin, JOSE, True)
    assert enable(MAYA_CARD).fixed[:4] == enable(JOSE).fixed[:4] == "YYYY"
    assert kiosk.lend(TUNDE, OTHELLO).ok


def test_offline_work_keeps_its_own_dates(world, kiosk):
    world.lend(TUNDE, HAMLET, due="2027-02-03")
    world.clock.set("2027-02-10 10:00")
    for _ in range(2):
        assert kiosk.lend(MAYA, OTHELLO, "NY", "2027-02-02 09:30", "2027-03-09 17:00").ok
        assert kiosk.back(HAMLET, "2027-02-02 12:00").ok
        world.clock.advance(hours=1)
    ((lent, due),) = world.report("on-loan", "lent", "due")
    assert (f"{lent:%F %R}", f"{due:%F %R}") == ("2027-02-02 09:30", "2027-03-09 17:00")
    assert (world.account(TUNDE).balance, world.loans()) == (0, {OTHELLO: MAYA})
    assert world.report("conflicts") == []


def test_offline_work_is_never_refused_and_its_conflicts_are_listed(world, kiosk):
    world.lend(TUNDE, HAMLET)
    world.site.standing.set_blacklisted(world.admin, JOSE, True)
    world.site.patrons.add(world.clerk, PatronDetails("30045799", "Gone", "Away"))
    world.site.patrons.delete(world.clerk, "30045799")
    world.clock.set("2027-02-03 10:00")
    world.lend(TUNDE, BOOKS[0])
    world.lend(TUNDE, BOOKS[1])
    asked = [(MAYA, HAMLET), (JOSE, OTHELLO), (MAYA, BOOKS[0]), (MAYA, "999"), ("39", BOOKS[2])]
    for card, item in (*asked, ("30045799", BOOKS[3])):
        assert kiosk.lend(card, item, "NY", "2027-02-02 09:30").ok
    assert kiosk.back(BOOKS[1], "2027-02-02 09:30").ok
    assert world.loans() == {
        **{HAMLET: MAYA, OTHELLO: JOSE, BOOKS[3]: "30045799"},
        **{BOOKS[0]: TUNDE, BOOKS[1]: TUNDE},
    }
    said = [each.partition("09:30. ")[2] for each in world.report("conflicts", "detail")]
    assert sorted(each[:32] for each in said) == [
        "It has been lent since, and that",
        "Not recorded: 999. No patron or ",
        "Not recorded: it has been return",
        "Not recorded: nobody has 39",
        "On loan to another patron",
        "The patron is blacklisted",
        "The patron is no longer a patron",
    ]
    assert world.site.check(world.admin) == []
