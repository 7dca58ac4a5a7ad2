"""Makes a listener's TLS context, and says what is wrong with its files."""

import os
import ssl
import stat
from typing import NoReturn

from vorvel_hft.errors import UserError
from vorvel_hft.gateway.tls_settings import CREDENTIAL_PREFIX, TlsSettings, file_of

FILE_BYTES_MAX = 1 << 22


class TlsFault(UserError):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"tls.{key}: {problem}")
        self.key = key
        self.problem = problem


def server_context(settings: TlsSettings) -> ssl.SSLContext:
    certificate, key = _readable("certificate", settings.certificate), _readable("key", settings.key)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), "certificate", certificate)  # to tell which file is bad

    def refuse_passphrase() -> NoReturn:  # or OpenSSL would ask on the terminal
        raise TlsFault("key", f"{key} is encrypted; remove its passphrase with: openssl pkey -in FILE")

    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            problem = f"{key} is not the key of the first certificate in {certificate}; give a matching pair"
            raise TlsFault("key", problem) from None
        if error.reason and error.reason.endswith(("TOO_SMALL", "TOO_WEAK")):
            problem = f"{certificate} is too weak; use SHA-256, and 2,048 bits of RSA or an elliptic curve"
            raise TlsFault("certificate", problem) from None
        raise TlsFault("key", f"{key} holds no private key in PEM form; give the certificate's") from None
    if settings.client_authorities:
        _trust(context, "client_authorities", _readable("client_authorities", settings.client_authorities))
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def check_files(settings: TlsSettings) -> None:
    """Credentials are left to the service that has them."""
    paths = settings.certificate, settings.key, settings.client_authorities
    if all(file_of(path) for path in paths if path):
        server_context(settings)


def _trust(context: ssl.SSLContext, key: str, path: str) -> None:
    try:
        context.load_verify_locations(path)
    except ssl.SSLError:
        mend = "give one that has -----BEGIN CERTIFICATE-----"
        raise TlsFault(key, f"{path} holds no certificate in PEM form, or a damaged one; {mend}") from None


def _readable(key: str, setting: str) -> str:
    if (path := file_of(setting)) is None:
        mend = (
            f"add LoadCredential={setting.removeprefix(CREDENTIAL_PREFIX)}:PATH to the unit, or give a path"
        )
        raise TlsFault(key, f"{setting} needs systemd's credentials, and there are none; {mend}")
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode) or status.st_size > FILE_BYTES_MAX:
            raise TlsFault(key, f"{path} is not a file of up to {FILE_BYTES_MAX} bytes; give a PEM file")
        open(path, "rb").close()
    except OSError as error:
        raise TlsFault(key, f"{path}: {error.strerror}; give a file that the venue's user can read") from None
    return path
