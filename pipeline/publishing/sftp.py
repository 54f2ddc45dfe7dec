"""fsspec's SFTP, for known servers alone. Its own driver reads no `known_hosts`, and trusts any key."""

from pathlib import Path

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

KNOWN_HOSTS = ("/etc/ssh/ssh_known_hosts", "~/.ssh/known_hosts")


class KnownHostFileSystem(SFTPFileSystem):
    def _connect(self) -> None:
        """The server's key is checked before the name and the password are sent."""
        self.client = paramiko.SSHClient()
        self.client.set_missing_host_key_policy(_Refusal())
        for path in (Path(name).expanduser() for name in KNOWN_HOSTS):
            if path.exists():
                self.client.load_system_host_keys(str(path))
        try:
            self.client.connect(self.host, **self.ssh_kwargs)
            self.ftp = self.client.open_sftp()
        except BaseException:
            self.client.close()
            raise


class _Refusal(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        remedy = "connect once with sftp as the user who runs Syncbus, and check the fingerprint"
        raise paramiko.SSHException(f"{hostname} is not in {KNOWN_HOSTS[-1]} (it offers {key.fingerprint}); {remedy}")
