"""What we trust, and what we show, in a TLS handshake."""

import ssl
from typing import NoReturn

from pipeline.errors import InputError
from pipeline.mqtt.address import BrokerAddress


def tls_context(address: BrokerAddress) -> ssl.SSLContext:
    """It verifies the broker's certificate and host name. Nothing turns that off."""
    # Not create_default_context: from Python 3.13 on it refuses many home-made authorities.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if address.ca_file:
        try:
            context.load_verify_locations(address.ca_file)
        except OSError:
            raise InputError(f"Cannot read a PEM certificate from {address.ca_file}.") from None
    else:
        context.load_default_certs()
    if address.cert_file:
        _load_identity(context, address.cert_file, address.key_file or address.cert_file)
    return context


def _load_identity(context: ssl.SSLContext, cert_file: str, key_file: str) -> None:
    def refuse_to_prompt() -> NoReturn:
        raise InputError(f"The key in {key_file} is encrypted. Give one without a passphrase.")

    try:
        context.load_cert_chain(cert_file, key_file, refuse_to_prompt)
    except OSError as error:
        if getattr(error, "reason", None) == "KEY_VALUES_MISMATCH":
            raise InputError(f"The key in {key_file} is not that of {cert_file}.") from None
        raise InputError(
            f"Cannot read a PEM certificate from {cert_file} and its key from {key_file}."
        ) from None
