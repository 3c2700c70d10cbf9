import email
import email.policy
import ssl

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from services import BadInput, PatronDetails
from tests.support.servers import SECRET, free_port
from tests.support.world import BOOKS, HAMLET, JOSE, MAYA, OTHELLO, TUNDE


class Inbox:
    def __init__(self):
        self.messages, self.rejects, self.hangs_up = [], set(), False

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.rejects:
            return "550 No such user"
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
    authority.issue_cert("127.0.0.1").configure_cert(context)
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

    def start(security="starttls"):
        world.set("smtp-security", security)
        options = {"ssl_context": context} if security == "tls" else {}
        if security == "starttls":
            world.set("smtp-user", "desk")
            options = {"tls_context": context, "require_starttls": True, "auth_required": True}
            options["authenticator"] = lambda *given: AuthResult(
                success=given[-1].password.decode() == SECRET, handled=False
            )
        started.append(
            Controller(inbox := Inbox(), "127.0.0.1", port, server_hostname="mail.test", **options)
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


def test_one_rejected_address_stops_no_other(mail, news):
    inbox = mail()
    inbox.rejects = {"m@example.org"}
    assert news().failures == ["m@example.org: The server refused the address: 550 No such user"]
    assert list(inbox.take()) == ["t@example.org"]
    inbox.rejects = set()
    news()
    assert list(inbox.take()) == ["m@example.org"]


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
