"""Turning a letter into the addresses and bytes that a mail server takes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from email.errors import MessageError
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid

import idna

from services.notices.failures import BadAddress, NotSent
from services.notices.wording import Letter
from services.policy.options import NONE


@dataclass(frozen=True)
class MailMessage:
    """A letter that is ready to send: two bare addresses, and its headers and body as bytes."""

    sender: str
    recipient: str
    content: bytes


def ascii_domain(domain: str) -> str:
    """Return a domain name in the ASCII spelling that mail servers and DNS use."""
    if domain.isascii():
        return domain
    # Python's own codec follows the rules of 2003, which turn straße.de into someone else's name.
    return idna.encode(domain, uts46=True).decode()


def compose(settings: Mapping[str, str], letter: Letter) -> MailMessage:
    """Return the letter as an e-mail, or raise NotSent if either address cannot be used."""
    if settings["mail-from"] == NONE:
        raise NotSent("There is no sender. Set mail-from")
    sender = _parsed_address(settings["site-name"], settings["mail-from"])
    if not sender:
        raise NotSent(f"Mail cannot come from '{settings['mail-from']}'. Change mail-from")
    recipient = _parsed_address(letter.name, letter.address)
    if not recipient:
        raise BadAddress("Mail cannot go to an address of that form")
    are_addresses_ascii = (sender.addr_spec + recipient.addr_spec).isascii()
    # "7bit" encodes the body as ASCII, which any server takes. Headers are left in UTF-8 only if an
    # address needs that, because an address cannot be encoded as a name or a subject can.
    message = EmailMessage(SMTP.clone(cte_type="7bit", utf8=not are_addresses_ascii))
    message["From"] = sender
    message["To"] = recipient
    message["Subject"] = _without_encoded_words(letter.subject)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=sender.domain)
    # This asks mail programs not to answer with an out-of-office reply.
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.body)
    return MailMessage(
        sender=sender.addr_spec, recipient=recipient.addr_spec, content=message.as_bytes()
    )


def _parsed_address(name: str, typed: str) -> Address | None:
    """Return the name and address for a From or To header, or None if the address is malformed."""
    user, _, domain = typed.rpartition("@")
    try:
        # The parser takes only ASCII, so it checks the form with a stand-in for other letters.
        stand_in = re.sub(r"[^\x00-\x7f]", "x", user)
        parsed = Address(addr_spec=f"{stand_in}@{ascii_domain(domain)}")
        # The parser takes the quotes off a quoted name. If it saw a stand-in, we do that here.
        user = parsed.username if user.isascii() else user.strip('"')
        return Address(_without_encoded_words(name), user, parsed.domain)
    except (ValueError, MessageError, IndexError, AttributeError):
        # The parser raises any of these, according to how the address is malformed.
        return None


def _without_encoded_words(words: str) -> str:
    """Return the text with every "=?" spaced out, so that a header carries it as it is.

    In a header, "=?" starts an encoded word. A name that looks like one would be decoded, line
    breaks and all.
    """
    return words.replace("=?", "= ?")
