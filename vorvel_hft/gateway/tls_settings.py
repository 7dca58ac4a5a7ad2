"""A listener's `tls` table."""

import os
from collections.abc import Callable
from typing import Self

import msgspec

from vorvel_hft.reference.files.options import PathText
from vorvel_hft.tables import Table

CREDENTIAL_PREFIX = "credential:"


class TlsSettings(Table, frozen=True, kw_only=True):
    """Each is a PEM file: a path, or "credential:NAME" for one that systemd hands to the service."""

    certificate: PathText
    key: PathText
    client_authorities: PathText | None = None

    def resolved(self, absolute: Callable[[str], str]) -> Self:
        paths = {
            key: path if path is None or path.startswith(CREDENTIAL_PREFIX) else absolute(path)
            for key, path in msgspec.structs.asdict(self).items()
        }
        return type(self)(**paths)


def file_of(path: str) -> str | None:
    """None for a credential, outside a service that has credentials."""
    if not path.startswith(CREDENTIAL_PREFIX):
        return path
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return os.path.join(folder, path.removeprefix(CREDENTIAL_PREFIX)) if folder else None
