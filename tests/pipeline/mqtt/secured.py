"""Certificates, passwords and the lines of Mosquitto's configuration that use them."""

import subprocess

import trustme

from tests.brokers import find_program

USER, PASSWORD = "ada", "hunter2 #/@é"


class Secrets:
    def __init__(self, folder):
        self.folder = folder
        ours, theirs = trustme.CA(), trustme.CA()
        self.ca = self._write("ca", ours.cert_pem)
        self.other_ca = self._write("other-ca", theirs.cert_pem)
        self.server = self._issue("server", ours, "127.0.0.1")
        self.misnamed_server = self._issue("misnamed", ours, "broker.invalid")
        self.client = self._issue("client", ours, "ada.invalid")
        self.stranger = self._issue("stranger", theirs, "ada.invalid")
        self.password_file = folder / "password"
        self.password_file.write_text(f"{PASSWORD}\n", encoding="utf-8")
        users = folder / "users"
        subprocess.run(
            [find_program("mosquitto_passwd"), "-b", "-c", users, USER, PASSWORD], check=True
        )
        self.login_lines = ["allow_anonymous false", f"password_file {users}"]

    def tls_lines(self, identity=None):
        identity = identity or self.server
        return [
            f"cafile {self.ca}",
            f"certfile {identity['cert_file']}",
            f"keyfile {identity['key_file']}",
        ]

    def broker(self, url):
        """The `broker` key of a user who knows the password and the CA."""
        keys = {"url": url, "username": USER, "password_file": str(self.password_file)}
        return keys | ({"ca_file": self.ca} if url.startswith(("mqtts", "wss")) else {})

    def _issue(self, name, authority, host):
        issued = authority.issue_cert(host)
        return {
            "cert_file": self._write(name, issued.cert_chain_pems[0]),
            "key_file": self._write(f"{name}-key", issued.private_key_pem),
        }

    def _write(self, name, blob):
        path = self.folder / f"{name}.pem"
        blob.write_to_path(path)
        return str(path)
