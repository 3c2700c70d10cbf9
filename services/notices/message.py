"""A letter as the addresses and bytes that a mail server takes."""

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
    sender: str
    recipient: str
    content: bytes


def ascii_domain(domain: str) -> str:
    # Python's own codec follows the rules of 2003, which turn straße.de into someone else's name.
    return domain if domain.isascii() else idna.encode(domain, uts46=True).decode()


def compose(texts: Mapping[str, str], letter: Letter) -> MailMessage:
    if texts["mail-from"] == NONE:
        raise NotSent("There is no sender. Set mail-from")
    if not (sender := _address(texts["site-name"], texts["mail-from"])):
        raise NotSent(f"Mail cannot come from '{texts['mail-from']}'. Change mail-from")
    if not (recipient := _address(letter.name, letter.address)):
        raise BadAddress("Mail cannot go to an address of that form")
    is_ascii = (sender.addr_spec + recipient.addr_spec).isascii()
    message = EmailMessage(SMTP.clone(cte_type="7bit", utf8=not is_ascii))
    message["From"], message["To"] = sender, recipient
    message["Subject"] = _literal(letter.subject)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=sender.domain)
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.body)
    return MailMessage(sender.addr_spec, recipient.addr_spec, message.as_bytes())


def _address(name: str, typed: str) -> Address | None:
    user, _, domain = typed.rpartition("@")
    try:
        # The parser takes only ASCII, so it checks the form with a stand-in for other letters.
        stand_in = re.sub(r"[^\x00-\x7f]", "x", user)
        parsed = Address(addr_spec=f"{stand_in}@{ascii_domain(domain)}")
        user = parsed.username if user.isascii() else user.strip('"')
        return Address(_literal(name), user, parsed.domain)
    except (ValueError, MessageError, IndexError, AttributeError):
        return None


def _literal(words: str) -> str:
    """Spaced out, or words that look encoded would be decoded, line breaks and all."""
    return words.replace("=?", "= ?")
