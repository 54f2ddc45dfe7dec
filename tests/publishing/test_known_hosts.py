"""A password goes only to an SFTP server whose key is known. The server here is paramiko's, on loopback."""

import socket
import threading
from contextlib import suppress

import paramiko
import pytest

from pipeline.errors import SyncbusError
from pipeline.publishing.stores import upload

KEY, OTHER_KEY = paramiko.ECDSAKey.generate(), paramiko.ECDSAKey.generate()


class Doorman(paramiko.ServerInterface):
    """Notes each password, and lets nobody in."""

    def __init__(self, listener):
        self.listener, self.passwords = listener, []

    def check_auth_password(self, username, password):
        self.passwords.append(password)
        return paramiko.AUTH_FAILED

    def answer(self):
        with paramiko.Transport(self.listener.accept()[0]) as transport, suppress(EOFError, OSError):
            transport.add_server_key(KEY)
            transport.start_server(server=self)
            transport.join()


@pytest.mark.parametrize(
    ("known", "fault", "passwords"),
    [
        (None, "is not in ~/.ssh/known_hosts", []),
        (OTHER_KEY, "does not match", []),
        (KEY, "Authentication", ["madeup"]),
    ],
)
def test_the_password_is_sent_only_to_a_known_server(tmp_path, monkeypatch, known, fault, passwords):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port, doorman = listener.getsockname()[1], Doorman(listener)
        if known:
            (tmp_path / ".ssh").mkdir()
            (tmp_path / ".ssh/known_hosts").write_text(f"[127.0.0.1]:{port} {known.get_name()} {known.get_base64()}\n")
        threading.Thread(target=doorman.answer, daemon=True).start()
        with pytest.raises(SyncbusError, match=fault):
            upload(b"feed", f"sftp://me:madeup@127.0.0.1:{port}/town/gtfs.zip")
    assert doorman.passwords == passwords
