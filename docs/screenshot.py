"""Takes the manual's pictures from the demo: `make screenshot`."""

import asyncio
import re
import tempfile
from pathlib import Path

from services import demo
from tests.support.console import type_at
from tests.support.world import ZONE, Clock
from tui.app import Console
from tui.station.launch_options import LaunchOptions

# The preset, who is signed in, and what they type.
PICTURES = {
    "desk": ("helpdesk", "sam", "30045721\r/due 16:30\rLT021\rHDMI\r3\rCAM02\r/find proj\r"),
    "reserves": ("library", "sam", "{f4}"),
    "timeline": ("helpdesk", "sam", "{f4}{left}{down}{down}"),
    "reports": ("library", demo.LOGIN, "{f7}"),
}


async def take(path, preset, login, typed):
    with demo.build(path, Clock(), ZONE.key, preset) as site:
        actor = site.sign_in(login, demo.PASSWORD, "desk1")
        app = Console(LaunchOptions(str(path), site, "desk1", actor=actor))
        async with app.run_test(size=(80, 24)):
            await type_at(app, typed)
            return app.export_screenshot()


for name, session in PICTURES.items():
    with tempfile.TemporaryDirectory() as folder:
        picture = asyncio.run(take(Path(folder) / "demo.db", *session))
    # Some viewers drop leading spaces unless told not to, and the picture should fetch no fonts.
    picture = picture.replace("<svg ", '<svg xml:space="preserve" ', 1)
    picture = re.sub(r"@font-face \{.*?\}", "", picture, flags=re.S)
    Path(__file__).with_name(f"{name}.svg").write_text(picture)
