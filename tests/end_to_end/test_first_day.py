"""From nothing to a loan. CI also runs this against a built wheel and an install from git."""

import json

from tests.support.terminal import F3, F10, Terminal, run


def test_a_site_is_set_up_on_screen_stocked_by_command_and_worked_at_the_desk(tmp_path):
    with Terminal() as desk:
        desk.wait_for("There is no site here yet")
        desk.send("ann\rlong enough\rlong enough\r\rAmerica/Chicago\x13")
        desk.wait_for("ann (admin)")
        assert run("add", "item", "040537", "--title", "Emma").returncode == 0
        assert run("add", "patron", "30045721", "--first", "Maya", "--last", "Chen").returncode == 0
        desk.send("30045721\r040537\r")
        desk.wait_for("OUT    040537")
        (loan,) = json.loads(run("report", "on-loan", "--format", "json").stdout)
        assert (loan["barcode"], loan["patron"]) == ("040537", "30045721")
        desk.send(f"{F3}040537\r{F10}")
        assert desk.exit_status() == 0
    assert json.loads(run("report", "on-loan", "--format", "json").stdout) == []


def test_the_demo_lends_what_its_tips_say_and_leaves_nothing_behind(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with Terminal("demo", TMPDIR=str(scratch)) as desk:
        desk.wait_for("TRY    30045721", "TRY    100443")
        desk.send("30045721\r100443\r")
        desk.wait_for("OUT    100443")
        desk.send("/quit\r")
        assert desk.exit_status() == 0
    assert list(scratch.iterdir()) == list(tmp_path.rglob("*.db")) == []
