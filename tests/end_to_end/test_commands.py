import json
import subprocess
import sys

import pytest

from tests.support.terminal import Terminal, run
from tests.support.world import ATLAS, HAMLET, MAYA, OTHELLO, PASSWORD, TUNDE


def test_init_add_staff_and_password_take_the_password_from_standard_input(tmp_path):
    db = {"CIRCDESK_DB": str(tmp_path / "site.db")}
    assert "--password-stdin" in run("init", "--admin", "ann", **db).stderr
    assert run("init", "--admin", "ann", "--password-stdin", stdin=PASSWORD, **db).returncode == 0
    assert (
        run(
            "add", "staff", "bo", "--role", "clerk", "--password-stdin", stdin=PASSWORD, **db
        ).returncode
        == 0
    )
    assert run("password", "bo", "--password-stdin", stdin="another one\n", **db).returncode == 0
    with Terminal(**db) as desk:
        desk.sign_in("bo", "another one")


def test_a_refused_item_does_not_stop_the_rest(world, circdesk):
    status, out, err = circdesk("checkout", MAYA, OTHELLO, ATLAS, "999999", HAMLET)
    assert (status, out.count("OUT"), err.count("STOP")) == (1, 2, 2)
    assert circdesk("checkout", MAYA, ATLAS, "--override", "seminar", "--due", "+3d")[0] == 0
    assert world.report("overrides", "who")[0].startswith("system:")
    assert len(world.loans()) == 3


@pytest.mark.parametrize(
    ("option", "value"), [("--baud", "9600"), ("--framing", "7E1"), ("--checksum-start", "0")]
)
def test_a_line_option_before_a_commands_name_is_not_ignored_in_silence(circdesk, option, value):
    status, _, messages = circdesk(option, value, "checkout", MAYA, OTHELLO)
    assert status == 0
    assert f"Warning: {option} was not used" in messages


def test_no_warning_is_given_for_line_options_that_were_left_out(circdesk):
    status, _, messages = circdesk("checkout", MAYA, OTHELLO)
    assert (status, messages) == (0, "")


def test_the_sheet_of_commands_says_that_it_cannot_start_part_way_down(circdesk, tmp_path):
    sheet = tmp_path / "commands.pdf"
    status, _, messages = circdesk("labels", "--commands", "--start", "3", "--output", str(sheet))
    assert status == 0
    assert "Warning: --start was not used" in messages


def test_a_loans_whole_life(world, circdesk):
    steps = [
        (("settings", "rule.any.any", "period=7d", "renewals=1"), 0, "period=7d"),
        (("checkout", MAYA, HAMLET), 0, "OUT"),
        (("renew", HAMLET, HAMLET), 0, "RENEW"),
        (("renew", HAMLET), 1, "limit of 1 renewal"),
        (("reserve", TUNDE, HAMLET, "--this-copy"), 0, "number 1"),
        (("return", HAMLET, "--on", "+1d"), 1, "future"),
        (("return", HAMLET), 0, "Hold shelf for Tunde"),
        (("return", OTHELLO), 1, "Not on loan"),
        (("report", "hold-shelf"), 0, "Tunde Okafor"),
        (("report", "activity", "--from", "2020-01-01", "--by", "month"), 0, "Total"),
        (("report", "inventory", "--where", "kind=dvd"), 0, "1 row"),
        (("report", "inventory", "--to", "today"), 1, "takes no period"),
        (("delinquency-check",), 0, "0 patrons"),
        (("nightly",), 0, "0 pick-ups expired"),
        (("check",), 0, "sound"),
    ]
    for arguments, expected, text in steps:
        status, out, err = circdesk(*arguments)
        assert (status, text in (err if status else out)) == (expected, True), (arguments, out, err)


@pytest.mark.parametrize(
    ("arguments", "status", "why"),
    [
        (("checkout", "39999999", OTHELLO), 1, "No patron has this"),
        (("checkout", MAYA, OTHELLO, "--due", "soon"), 1, "not a date"),
        (("add", "item", "1", "--title", "T", "--price", "free"), 1, "not an amount"),
        (("add", "item", "1", "--title", "bad\udcff"), 1, "not text"),
        (("report", "on-loan", "--output", "/no/such/folder/out.csv"), 1, "Cannot write"),
        (("checkout", MAYA), 2, "Missing argument"),
        (("report", "nonsense"), 2, "choose from"),
        (("report", "patrons", "--format", "xlsx"), 2, "needs --output"),
        (("serve",), 2, "--scanner"),
    ],
)
def test_bad_input_gets_a_reason_and_the_right_status(circdesk, arguments, status, why):
    found, out, err = circdesk(*arguments)
    assert (found, out, why in err) == (status, "", True), err


def test_identify_needs_no_database(tmp_path):
    done = run("identify", "1511075015", "33191000105865", ";4000000000000002?", "--json")
    both, wrong, swipe = json.loads(done.stdout)
    assert [each["scheme"] for each in both["readings"]] == ["bristol", "isbn"]
    assert ("problem" in both, wrong["readings"], "check digit" in wrong["problem"]) == (
        False,
        [],
        True,
    )
    assert "4000" not in str(swipe)
    assert list(tmp_path.rglob("*circdesk*")) == []


def test_the_console_says_when_it_has_no_terminal_or_may_not_set_up(tmp_path):
    assert "needs a terminal" in run().stderr
    with Terminal("--confined", tmp_path) as desk:
        desk.wait_for("There is no site")
        assert desk.exit_status() == 1


def test_commands_load_neither_textual_nor_alembic(world):
    program = (
        "import sys; from tui.cli import main\n"
        "try: main(sys.argv[1:])\n"
        "finally: print(sorted({'textual', 'alembic', 'sqlmodel'} & set(sys.modules)))"
    )
    arguments = [sys.executable, "-c", program, "checkout", MAYA, OTHELLO, "--db", world.where]
    assert subprocess.run(arguments, capture_output=True, text=True).stdout.endswith(
        "['sqlmodel']\n"
    )


def test_output_for_programs_is_utf8_in_any_locale(world):
    program = "from tui.cli import main; main()"
    command = [
        sys.executable,
        "-c",
        program,
        "--db",
        world.where,
        "report",
        "patrons",
        "--format=csv",
    ]
    done = subprocess.run(command, capture_output=True, env={"PYTHONIOENCODING": "ascii"})
    assert "José García" in done.stdout.decode()


def test_undo_names_the_money_and_the_cash_up_and_takings_show_it_apart(world, circdesk):
    world.site.accounts.charge(world.clerk, MAYA, 4000, "lid")
    world.site.accounts.pay(world.clerk, MAYA, 500, method="card")
    world.site.accounts.pay(world.clerk, MAYA, 2000)
    assert "Nothing to undo" in circdesk("undo")[2]

    undo_output = circdesk("--station", world.clerk.station, "undo")[1]
    assert undo_output == f"UNDO   {MAYA}  Payment undone: 20.00 (cash) for Maya Chen\n"
    cash_up_output = circdesk("cash-up", "--staff", "dana")[1]
    assert "Payments undone, not in the total: 20.00" in cash_up_output
    (takings,) = json.loads(circdesk("report", "takings", "--format", "json")[1])
    assert [takings[key] for key in ("net", "cash", "card", "undone")] == [
        "5.00",
        "0.00",
        "5.00",
        "20.00",
    ]
