"""The `broker` key: which broker, and where the secrets for it are kept."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator, SerializationInfo

from pipeline.errors import InputError
from pipeline.files import cause_of
from pipeline.mqtt.address import BrokerAddress
from pipeline.scenario.parsing.fields import path_from, reads, text, unless, whole
from pipeline.scenario.parsing.names import did_you_mean, folded, is_word, shown
from pipeline.scenario.parsing.problems import Problem, explaining
from pipeline.scenario.parsing.quantities import duration_ns
from pipeline.scenario.parsing.section import Section
from stages.settings import SECOND_NS

WITH_PASSWORDS = "with passwords"
"""The context in which a dump keeps the passwords that were typed in URLs."""

_LOCAL = ("embedded", "memory")
_EXPECTED = "embedded, memory or a URL such as mqtt://localhost:1883"
_TLS_FILES = ("ca_file", "cert_file", "key_file")
_LONGEST_PASSWORD_BYTES = 65_535
_LONGEST_CLIENT_ID = 100
_SHORTEST_KEEPALIVE_S = 2  # The client looks at its clock once a second.
_PROTOCOLS = {"3.1.1": "3.1.1", "311": "3.1.1", "5": "5", "5.0": "5"}


def _url(typed: object) -> str:
    url = text(typed, _EXPECTED).strip()
    if is_word(url, *_LOCAL):
        return folded(url)
    if "://" not in url:
        raise ValueError(f"Expected {_EXPECTED}.{did_you_mean(url, _LOCAL)}")
    address = BrokerAddress.parse(url)
    return url if address.password else str(address)


def _variable(typed: object) -> str:
    # Not quoted in the message: it may be the password itself.
    if not (isinstance(typed, str) and re.fullmatch(r"[A-Za-z_]\w*", typed)):
        raise ValueError("Expected an environment variable's name, such as MQTT_PASSWORD.")
    return str(typed)


def _protocol(typed: object) -> str:
    version = folded(str(typed)).removeprefix("mqtt").strip(" -v")
    if version not in _PROTOCOLS:
        raise ValueError(f"Expected the version of MQTT, 3.1.1 or 5, not {shown(typed)}.")
    return _PROTOCOLS[version]


def _client_id(typed: object) -> str:
    prefix = text(typed, "the start of a client id, such as lab-")
    if not prefix.isprintable() or len(prefix) > _LONGEST_CLIENT_ID:
        raise ValueError(f"Expected up to {_LONGEST_CLIENT_ID} printable characters.")
    return prefix


def _keepalive_s(typed: object) -> int:
    """A bare number is seconds, as every broker's manual has it."""
    seconds = duration_ns(f"{typed} s" if str(typed).isdecimal() else typed) / SECOND_NS
    if seconds % 1 or not _SHORTEST_KEEPALIVE_S <= seconds < 2**16:
        raise ValueError(
            f"Expected whole seconds from {_SHORTEST_KEEPALIVE_S} to 65535, not {shown(typed)}."
        )
    return int(seconds)


def _optional(reader: Any) -> Any:
    return reads(lambda typed: None if typed is None else reader(typed))


_File = Annotated[str | None, reads(unless("none", lambda path: str(path_from(path).absolute())))]


class _BrokerKeys(Section):
    synonyms: ClassVar[Mapping[str, str]] = {
        "password": "password_env or password_file",
        "user": "username",
        "host": "url",
        "version": "protocol",
    }

    url: Annotated[str, reads(_url), Field(repr=False)]
    """mqtt://, mqtts://, ws:// or wss://, and the host."""
    username: Annotated[str | None, _optional(lambda typed: text(typed, "a user's name"))] = None
    """The user's name at the broker."""
    password_env: Annotated[str | None, _optional(_variable)] = None
    """The name of the variable that holds the password."""
    password_file: _File = None
    """A file whose one line is the password."""
    ca_file: _File = None
    """The authorities to trust, in PEM."""
    cert_file: _File = None
    """A client certificate, in PEM."""
    key_file: _File = None
    """The client certificate's key, with no passphrase."""
    qos: Annotated[int, whole(0, 2)] = 2
    """The highest QoS that the broker allows."""
    protocol: Annotated[str, reads(_protocol, {"enum": ["3.1.1", "5", 5]})] = "3.1.1"
    """The version of MQTT for sources, sinks and radios: 3.1.1 or 5."""
    client_id: Annotated[str | None, reads(unless("none", _client_id))] = None
    """What the id of each connection starts with."""
    keepalive: Annotated[int, reads(_keepalive_s), PlainSerializer(lambda s: f"{s} s")] = 30
    """How long a connection may be silent."""

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("password_env") and values.get("password_file"):
            raise Problem("Give password_env or password_file, not both.", "password_file")
        return values


class Broker:
    """A broker as a scenario names it. Secrets are read by `address`, on the host that connects."""

    def __init__(self, keys: _BrokerKeys) -> None:
        self._keys = keys

    @property
    def is_local(self) -> bool:
        """Whether it is `embedded` or `memory`, which have no address."""
        return self._keys.url in _LOCAL

    @property
    def url(self) -> str:
        """`embedded`, `memory`, or the URL without its password."""
        return self._keys.url if self.is_local else str(BrokerAddress.parse(self._keys.url))

    @property
    def offers_mqtt_5(self) -> bool:
        return self._keys.protocol == "5"

    def address(self, use_environment: bool = True) -> BrokerAddress:
        """What the URL says wins over the keys, which win over the NOISYLINK_ variables."""
        if self.is_local:
            raise InputError(f"This needs a broker's URL, such as mqtt://HOST, not {self.url}.")
        address = BrokerAddress.parse(self._keys.url)
        environment = os.environ if use_environment else {}
        username = address.username or self._keys.username or environment.get("NOISYLINK_USERNAME")
        password = address.password or self._password(environment)
        if password and not username:
            raise InputError(f"The broker at {self.url} is given a password but no username.")
        address = replace(
            address,
            username=username or None,
            password=password,
            max_qos=self._keys.qos,
            offers_mqtt_5=self.offers_mqtt_5,
            client_id_prefix=self._keys.client_id or "",
            keepalive_s=self._keys.keepalive,
        )
        return self._with_tls_files(address, environment)

    def as_typed(self, *, with_password: bool = False) -> str | dict[str, Any]:
        """Plain data that `read_broker` reads back."""
        url = self._keys.url if with_password else self.url
        keys = self._keys.model_dump(exclude_defaults=True) | {"url": url}
        return keys if len(keys) > 1 else url

    def _password(self, environment: Mapping[str, str]) -> str | None:
        if variable := self._keys.password_env:
            if not os.environ.get(variable):
                # The name is not quoted, in case the password was typed in its place.
                raise InputError(
                    f"The environment variable that password_env names for {self.url} "
                    "is not set, or is empty."
                )
            return os.environ[variable]
        if self._keys.password_file:
            return _password_in(self._keys.password_file, "password_file")
        password, path = (environment.get(f"NOISYLINK_PASSWORD{end}") for end in ("", "_FILE"))
        if password and path:
            raise InputError("Set NOISYLINK_PASSWORD or NOISYLINK_PASSWORD_FILE, not both.")
        return _password_in(path, "NOISYLINK_PASSWORD_FILE") if path else password or None

    def _with_tls_files(
        self, address: BrokerAddress, environment: Mapping[str, str]
    ) -> BrokerAddress:
        files: dict[str, Any] = {}
        for key in _TLS_FILES:
            variable, given = f"NOISYLINK_{key.upper()}", getattr(self._keys, key)
            if given and not address.uses_tls:
                raise InputError(f"{key} is for TLS, but {self.url} is not mqtts:// or wss://.")
            if address.uses_tls and (path := given or environment.get(variable)):
                _start_of(path, key if given else variable)
                files[key] = path
        if "key_file" in files and "cert_file" not in files:
            raise InputError(f"The broker at {self.url} is given a key_file but no cert_file.")
        return replace(address, **files)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Broker) and self._keys == other._keys

    def __hash__(self) -> int:
        return hash(self._keys)

    def __repr__(self) -> str:
        return f"Broker({self.as_typed()!r})"

    def __str__(self) -> str:
        return self.url


def _start_of(path: str, key: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(_LONGEST_PASSWORD_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}, the broker's {key}: {cause_of(error)}.") from None


def _password_in(path: str, key: str) -> str:
    content = _start_of(path, key)
    try:
        password = content.decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        password = ""
    if not password or "\n" in password or len(content) > _LONGEST_PASSWORD_BYTES:
        raise InputError(f"{path}, the broker's {key}, must hold the password as its one line.")
    return password


def _broker(typed: object) -> Broker:
    if isinstance(typed, Broker):
        return typed
    keys = typed if isinstance(typed, Mapping) else {"url": _url(typed)}
    return Broker(_BrokerKeys.model_validate(keys))


def read_broker(typed: object) -> Broker:
    """Read a name, a URL or a mapping, or raise `InputError`.

    >>> read_broker("wss://ada:secret@broker.example/mqtt")
    Broker('wss://ada@broker.example:443/mqtt')
    """
    try:
        with explaining(typed):
            return _broker(typed)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"broker: {error}") from None


def _dumped(broker: Broker, info: SerializationInfo) -> Any:
    return broker.as_typed(with_password=info.context == WITH_PASSWORDS)


BrokerField = Annotated[Broker, PlainValidator(_broker), PlainSerializer(_dumped)]

EMBEDDED = read_broker("embedded")
MEMORY = read_broker("memory")
