"""What self-service machines may do: the kiosks, sorters and lockers that speak SIP2.

SIP2 is the protocol between such a machine and a library's system. A machine signs in with an
account of its own. It goes by the desk's rules, and can never override a refusal.
"""

from services.kiosks.accounts import DeviceAccounts
from services.kiosks.service import Kiosks

__all__ = ["DeviceAccounts", "Kiosks"]
