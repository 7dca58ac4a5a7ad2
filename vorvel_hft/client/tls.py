"""The TCP transport, under TLS."""

import asyncio
import contextlib
import socket
import ssl

from vorvel_hft.client.transport import (
    CLOSED_BY_VENUE,
    READ_BYTES_MAX,
    OnData,
    OnLost,
    TcpTransport,
    Transport,
)


class _Cipher:
    def __init__(self, context: ssl.SSLContext, host: str) -> None:
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.tls = context.wrap_bio(self.incoming, self.outgoing, server_hostname=host)


class TlsTransport(TcpTransport):
    def __init__(self, connection: socket.socket, cipher: _Cipher, on_data: OnData, on_lost: OnLost) -> None:
        super().__init__(connection, self._decrypt, on_lost)
        self._cipher = cipher
        self._on_plain = on_data

    def write(self, data: bytes) -> None:
        with contextlib.suppress(ssl.SSLError):  # the reading side reports it
            self._cipher.tls.write(data)
        super().write(self._cipher.outgoing.read())

    def _decrypt(self, data: bytes) -> None:
        self._cipher.incoming.write(data)
        while not self._closed:
            try:
                plain = self._cipher.tls.read(READ_BYTES_MAX)
            except ssl.SSLWantReadError:
                return
            except ssl.SSLError as error:
                self._lose(str(tls_failure(error)))
                return
            if plain:
                self._on_plain(plain)
            else:
                self._lose(CLOSED_BY_VENUE)


async def transport_under_tls(
    connection: socket.socket, host: str, context: ssl.SSLContext, on_data: OnData, on_lost: OnLost
) -> Transport:
    """It takes over the connection, and closes it if the handshake fails."""
    cipher = _Cipher(context, host)
    try:
        await _shake_hands(connection, cipher)
    except BaseException:
        connection.close()
        raise
    return TlsTransport(connection, cipher, on_data, on_lost)


def tls_failure(error: ssl.SSLError) -> ConnectionError:
    """OpenSSL's error numbers are not the system's, so they must not be described as if they were."""
    cause = getattr(error, "verify_message", None) or str(error.reason or error).lower().replace("_", " ")
    if error.reason == "WRONG_VERSION_NUMBER":
        cause = "the answer is not TLS; leave out tls, or use a port that has it"
    return ConnectionError(f"the TLS connection failed: {cause}")


async def _shake_hands(connection: socket.socket, cipher: _Cipher) -> None:
    loop = asyncio.get_running_loop()
    while True:
        try:
            cipher.tls.do_handshake()
        except ssl.SSLWantReadError:
            await loop.sock_sendall(connection, cipher.outgoing.read())
        except ssl.SSLError as error:
            raise tls_failure(error) from None
        else:
            await loop.sock_sendall(connection, cipher.outgoing.read())
            return
        if not (data := await loop.sock_recv(connection, READ_BYTES_MAX)):
            raise ConnectionError(f"{CLOSED_BY_VENUE} during the TLS handshake")
        cipher.incoming.write(data)
