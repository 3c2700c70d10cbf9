import email
import email.policy
import socket
import ssl
import time
from contextlib import closing

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult
from sqlmodel import update

from models import opening
from models.people import Patron
from services import BadInput, PatronDetails
from services.notices import mail_connection
from tests.support.servers import SECRET, free_port
from tests.support.world import BOOKS, HAMLET, JOSE, MAYA, OTHELLO, TUNDE


class Session(SMTP):
    async def smtp_DATA(self, argument):
        self.event_handler.before_data(self)
        if self.transport and not self.transport.is_closing():
            await super().smtp_DATA(argument)


class Server(Controller):
    def factory(self):
        return Session(self.handler, **self.SMTP_kwargs)


class Inbox:
    def __init__(self):
        self.messages, self.rejects, self.hangs_up = [], {}, False
        self.asked, self.before_data, self.when_used = [], lambda _: None, None

    async def handle_RCPT(self, server, session, envelope, address, _options):
        self.asked.append(address)
        if self.when_used and hasattr(session, "is_used"):
            return self.when_used(server)
        session.is_used = True
        if address in self.rejects:
            return self.rejects[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, _session, envelope):
        self.messages.append(
            (
                envelope.rcpt_tos,
                email.message_from_bytes(envelope.content, policy=email.policy.default),
            )
        )
        if self.hangs_up:
            server.transport.abort()
        return "250 OK"

    def take(self):
        taken, self.messages = self.messages, []
        return {to: message.get_content() for (to,), message in taken}


@pytest.fixture
def mail(world, tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1", "xn--strae-oqa.example").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("CIRCDESK_SMTP_PASSWORD", SECRET)
    port, started = free_port(), []
    for key, value in {
        "smtp-host": "127.0.0.1",
        "smtp-port": str(port),
        "mail-from": "desk@example.org",
    }.items():
        world.set(key, value)

    def start(security="starttls", **more):
        world.set("smtp-security", security)
        options = {"ssl_context": context} if security == "tls" else {}
        if security == "starttls":
            world.set("smtp-user", "desk")
            options = {"tls_context": context, "require_starttls": True, "auth_required": True}
            options["authenticator"] = lambda *given: AuthResult(
                success=given[-1].password.decode() == SECRET, handled=False
            )
        started.append(
            Server(
                inbox := Inbox(), "127.0.0.1", port, server_hostname="mail.test", **options, **more
            )
        )
        started[-1].start()
        return inbox

    yield start
    for each in started:
        each.stop()


@pytest.fixture
def news(world):
    """Maya has something of each kind, and Tunde has one overdue."""
    world.lend(MAYA, OTHELLO)
    world.lend(TUNDE, BOOKS[0])
    world.lend(MAYA, BOOKS[1], due="2027-02-19")
    world.lend(JOSE, BOOKS[2], due="2027-03-19")
    world.clock.set("2027-02-17 02:00")
    world.reserve(MAYA, HAMLET)
    world.back(HAMLET)
    return lambda: world.site.notices.send(world.admin)


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_each_patron_gets_one_message_and_gets_it_once(mail, news, security):
    inbox = mail(security)
    assert (news().sent, news().sent) == (2, 0)
    messages = inbox.take()
    assert set(messages) == {"m@example.org", "t@example.org"}
    for expected in (
        "Hamlet [DVD], until Wednesday 24 February",
        "fine so far 0.50",
        "Book 1 (100501), due Friday 19",
    ):
        assert expected in messages["m@example.org"]


def test_a_server_that_is_down_is_tried_again_without_what_is_no_longer_true(world, mail, news):
    assert len(news().failures) == 2
    assert all(
        state == "failed" and "refused" in error
        for state, error in world.report("outbox", "state", "error")
    )
    world.back(BOOKS[0])
    world.renew(BOOKS[1])
    inbox = mail()
    assert news().sent == 1
    assert "Book 1" not in inbox.take()["m@example.org"]
    assert sorted(world.report("outbox", "state")) == ["dropped", "dropped", "sent", "sent"]


def write_to(world, address, card="40000001"):
    world.site.patrons.add(world.clerk, PatronDetails(card, "Zoë", "Roy", email=address))
    world.reserve(card, HAMLET)
    world.back(HAMLET)
    return world.site.notices.send(world.admin)


@pytest.mark.parametrize(
    "reply",
    [
        "450 Greylisted",
        "421 Busy",
        "552 5.2.2 Mailbox full",
        "554 5.7.1 Access denied",
        "550 relay not permitted",
        "530 Sign in first",
    ],
)
def test_a_refusal_that_may_pass_stops_no_other_and_is_tried_again(mail, news, reply):
    inbox = mail()
    inbox.rejects = {"m@example.org": reply}
    (failure,) = news().failures
    assert failure.startswith(f"m@example.org: The server refused the address: {reply}")
    assert list(inbox.take()) == ["t@example.org"]
    inbox.rejects = {}
    news()
    assert list(inbox.take()) == ["m@example.org"]


@pytest.mark.parametrize(
    "reply", ["550 No such user", "553 Bad name", "550 5.1.1 Not in relay table"]
)
def test_an_address_that_is_refused_for_good_waits_for_a_new_one(world, mail, news, reply):
    inbox = mail()
    inbox.rejects = {"m@example.org": reply}
    assert len(news().failures) == 1
    world.clock.set("2027-02-22 02:00")
    assert (str(news()), inbox.asked.count("m@example.org")) == (
        "0 messages sent, 0 failed, 1 waiting",
        1,
    )
    waiting = [
        error for state, error in world.report("outbox", "state", "error") if state == "waiting"
    ]
    assert waiting and all(reply in error for error in waiting)
    with closing(opening.open_existing(world.where)) as database, database.write() as connection:
        connection.execute(
            update(Patron).filter_by(email="m@example.org").values(email="n@example.org")
        )
    news()
    assert "Hamlet" in inbox.take()["n@example.org"]


def test_a_test_message_that_is_taken_clears_a_refused_address(world, mail, news):
    inbox = mail()
    inbox.rejects = {"m@example.org": "550 No such user"}
    news()
    inbox.rejects = {}
    world.site.notices.send_test(world.admin, "m@example.org")
    assert news().sent == 1


@pytest.mark.parametrize(
    "ending", [lambda _: "421 Too many messages", lambda server: server.transport.abort() or "250"]
)
def test_a_server_that_ends_a_connection_skips_nobody(mail, news, ending):
    inbox = mail("none")
    inbox.when_used = ending
    assert (str(news()), len(inbox.messages)) == ("2 messages sent, 0 failed, 0 waiting", 2)


def test_a_hang_up_before_the_body_leaves_no_doubt(world, mail, news):
    inbox = mail("none")
    inbox.before_data = lambda server: server.transport.abort()
    news()
    assert set(world.report("outbox", "state")) == {"failed"}
    inbox.before_data = lambda _: None
    assert news().sent == 2


def test_nothing_is_unsure_before_the_body_and_nothing_untrue_follows(world, mail, news):
    inbox, seen = mail("none"), []

    def meanwhile(_server):
        if not seen:
            seen.extend(world.report("outbox", "state"))
            world.back(OTHELLO)

    inbox.before_data = meanwhile
    news()
    assert (set(seen), list(inbox.take())) == ({"waiting"}, ["t@example.org"])
    news()
    assert "Othello" not in inbox.take()["m@example.org"]


def test_replies_are_shown_as_text(mail, news, monkeypatch):
    inbox = mail()
    inbox.rejects = {"m@example.org": b"450-Sp\xc3\xa4ter\x1b\r\n450 bitte"}
    assert news().failures[0].endswith(": 450 Später bitte")
    monkeypatch.setenv("CIRCDESK_SMTP_PASSWORD", "wrong")
    assert ": 535 5.7.8 Authentication credentials invalid. Check" in news().failures[0]


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("z@bücher.example", "z@xn--bcher-kva.example"),
        ("z@straße.example", "z@xn--strae-oqa.example"),
        ("zoë@bücher.example", "zoë@xn--bcher-kva.example"),
    ],
)
def test_addresses_in_other_letters(world, mail, typed, sent):
    inbox = mail()
    world.set("mail-from", "desk@bücher.example")
    world.set("notice-closing", ".")
    assert write_to(world, typed).sent == 1
    ((to, message),) = inbox.messages
    assert (to, message["From"].addresses[0].domain) == ([sent], "xn--bcher-kva.example")
    assert sent in message["To"]
    assert message.get_content().splitlines()[-1] == "."


@pytest.mark.parametrize("address", ["zoë@example.org", "z@bü..example", "a,b@example.org"])
def test_an_address_that_cannot_be_used_fails_only_once(world, mail, address):
    mail(enable_SMTPUTF8=False)
    assert len(write_to(world, address).failures) == 1
    assert str(world.site.notices.send(world.admin)) == "0 messages sent, 0 failed, 1 waiting"


def test_a_host_in_other_letters(world, mail, news, monkeypatch):
    mail()
    world.set("smtp-host", "straße.example")
    resolve, hosts = socket.getaddrinfo, {"xn--strae-oqa.example": "127.0.0.1"}
    hosts["127.0.0.1"] = "127.0.0.1"
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda host, *rest, **more: resolve(hosts[host], *rest, **more)
    )
    assert news().sent == 2


@pytest.mark.parametrize(
    ("server", "setting"),
    [
        ("tls", "starttls"),
        ("tls", "none"),
        ("starttls", "tls"),
        ("starttls", "none"),
        ("none", "tls"),
    ],
)
def test_the_wrong_security_for_a_port_is_soon_named(
    world, mail, news, monkeypatch, server, setting
):
    monkeypatch.setattr(mail_connection, "_GREETING_SECONDS", 1)
    mail(server)
    world.set("smtp-security", setting)
    started = time.monotonic()
    assert ["smtp-security" in each for each in news().failures] == [True, True]
    assert time.monotonic() - started < 15


def test_a_message_that_may_have_arrived_is_not_sent_again(world, mail, news):
    inbox = mail()
    inbox.hangs_up = True
    news()
    news()
    assert (len(inbox.messages), set(world.report("outbox", "state"))) == (2, {"unsure"})


@pytest.mark.parametrize("fault", ["untrusted", "no TLS offered", "wrong password"])
def test_nothing_goes_to_a_server_that_cannot_be_trusted(world, mail, news, monkeypatch, fault):
    inbox = mail("none" if fault == "no TLS offered" else "starttls")
    world.set("smtp-security", "starttls")
    if fault == "untrusted":
        monkeypatch.delenv("SSL_CERT_FILE")
    elif fault == "wrong password":
        monkeypatch.setenv("CIRCDESK_SMTP_PASSWORD", SECRET + "x")
    failures = news().failures
    assert (len(failures), inbox.messages, SECRET in str(failures)) == (2, [], False)


def test_a_name_stays_a_name(world, mail):
    inbox, first = mail("none"), "Zoë {site} {0} =?utf-8?q?=0ABcc:_x?=\r\nBcc: spy@example.org"
    world.site.patrons.add(
        world.clerk, PatronDetails("40000001", first, '"O<Neil>, Jr', email="z@example.org")
    )
    world.set("notice-subject", "For {name}")
    world.reserve("40000001", HAMLET)
    world.back(HAMLET)
    world.site.notices.send(world.admin)
    ((to, message),) = inbox.messages
    assert (to, message["Bcc"], len(message["To"].addresses)) == (["z@example.org"], None, 1)
    assert "Dear Zoë {site} {0} " in message.get_content()


def test_with_no_server_nothing_is_sent_and_the_same_can_be_written(world, news, tmp_path):
    world.set("notice-greeting", "Hello {name}!")
    assert (
        news().waiting,
        world.site.notices.write(world.admin, path := tmp_path / "notices.txt"),
    ) == (2, 2)
    assert "Hello Tunde Okafor!" in path.read_text()
    with pytest.raises(BadInput, match="means nothing"):
        world.set("notice-greeting", "Hello {nmae}")


def test_a_test_message_is_the_preview(world, mail):
    inbox = mail()
    world.site.notices.send_test(world.admin, "me@example.org")
    assert (
        inbox.take()["me@example.org"].splitlines()
        == world.site.notices.preview(world.admin).body.splitlines()
    )
