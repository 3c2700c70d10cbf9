"""Taking the manual's pictures from the demo site. Run it with `make screenshot`."""

import asyncio
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from services import demo
from tests.support.console import type_at
from tests.support.world import ZONE, Clock
from tui.app import Console
from tui.station.launch_options import LaunchOptions


@dataclass(frozen=True)
class Scene:
    """What a picture shows: the demo's preset, who is signed in, and what they have typed."""

    preset: str
    login: str
    keys: str


SCENES = {
    "desk": Scene("helpdesk", "sam", "30045721\r/due 16:30\rLT021\rHDMI\r3\rCAM02\r/find proj\r"),
    "reserves": Scene("library", "sam", "{f4}"),
    "timeline": Scene("helpdesk", "sam", "{f4}{left}{down}{down}"),
    "reports": Scene("library", demo.LOGIN, "{f7}"),
}


async def take_picture(scene, path):
    """Build a demo site at this path, play a scene on it, and return the screen as SVG."""
    with demo.build(path, Clock(), ZONE.key, scene.preset) as site:
        actor = site.sign_in(scene.login, demo.PASSWORD, "desk1")
        app = Console(LaunchOptions(str(path), site, "desk1", actor=actor))
        async with app.run_test(size=(80, 24)):
            await type_at(app, scene.keys)
            return app.export_screenshot()


def make_portable(svg):
    """Return a picture that fetches no fonts, and keeps its leading spaces in every viewer."""
    svg = svg.replace("<svg ", '<svg xml:space="preserve" ', 1)
    return re.sub(r"@font-face \{.*?\}", "", svg, flags=re.S)


def main():
    for name, scene in SCENES.items():
        with tempfile.TemporaryDirectory() as folder:
            svg = asyncio.run(take_picture(scene, Path(folder) / "demo.db"))
        Path(__file__).with_name(f"{name}.svg").write_text(make_portable(svg))


if __name__ == "__main__":
    main()
