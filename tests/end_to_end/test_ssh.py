"""The manual's recipe, against a real sshd on loopback with throwaway keys."""

import getpass
import os
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from services import Site, StorageError
from tests.support.servers import free_port, skip_as_not_installed
from tests.support.terminal import COMMAND, PATIENCE, Terminal, until
from tests.support.world import HAMLET, MAYA, OTHELLO, PASSWORD

SSHD = Path("/usr/sbin/sshd")


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@pytest.fixture
def ssh(world, tmp_path):
    if not SSHD.exists():
        skip_as_not_installed("sshd")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # As root it will not start without this.
    for name in ("host", "desk1"):
        subprocess.run(
            ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True
        )
    port, tunnel = free_port(), free_port()
    forced = f"{COMMAND} --db {world.where} --station desk1 --confined {tmp_path} --scanner socket://127.0.0.1:{tunnel}"
    options = f'restrict,pty,port-forwarding,permitlisten="127.0.0.1:{tunnel}",command="{forced}"'
    (tmp_path / "authorized_keys").write_text(f"{options} {(tmp_path / 'desk1.pub').read_text()}")
    (tmp_path / "known_hosts").write_text(
        f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text()}"
    )
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {tmp_path}/authorized_keys\nAuthenticationMethods publickey\n"
        "AllowTcpForwarding remote\nAllowStreamLocalForwarding no\n"
        "ClientAliveInterval 15\nClientAliveCountMax 2\nSetEnv LANG=C.UTF-8\n"
    )
    with subprocess.Popen(
        [SSHD, "-D", "-E", tmp_path / "sshd.log", "-f", tmp_path / "sshd_config"]
    ) as server:
        try:
            until(lambda: is_listening(port))
            client = ["-F", "none", "-tt", "-e", "none", "-p", port, "-i", tmp_path / "desk1"]
            client += [
                "-o",
                f"UserKnownHostsFile={tmp_path}/known_hosts",
                "-o",
                "IdentitiesOnly=yes",
            ]
            yield client, tunnel
        finally:
            server.terminate()


def test_a_thin_terminal_signs_in_scans_by_wedge_and_by_tunnel_and_drops_the_connection(
    world, ssh, tmp_path
):
    client, tunnel = ssh
    with socket.create_server(("127.0.0.1", 0)) as wand:
        wand.settimeout(PATIENCE)
        forward = f"127.0.0.1:{tunnel}:127.0.0.1:{wand.getsockname()[1]}"
        asked_for = f"touch {tmp_path}/ran"
        with Terminal(
            *client, "-R", forward, f"{getpass.getuser()}@127.0.0.1", asked_for, command="ssh"
        ) as desk:
            desk.sign_in("dana", PASSWORD)
            desk.send(f"{MAYA}\r{OTHELLO}\r")
            desk.wait_for(f"OUT    {OTHELLO}", "wand connected")
            with wand.accept()[0] as link:
                link.sendall(f"{HAMLET}\r".encode())
                desk.wait_for(f"OUT    {HAMLET}")
    assert world.report("journal", "station", "barcode")[:2] == [
        ("desk1", HAMLET),
        ("desk1", OTHELLO),
    ]
    assert not (tmp_path / "ran").exists()
    world.site.backups.save(world.admin, tmp_path / "backup.db")
    world.site.close()

    def console_has_gone():
        with suppress(StorageError):  # A restore is refused while any desk is connected.
            return Site.restore(world.where, tmp_path / "backup.db")

    until(console_has_gone)
