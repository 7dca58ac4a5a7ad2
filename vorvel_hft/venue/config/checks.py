"""The checks of a configuration that span several keys. The reference data has its own."""

import os
from collections.abc import Collection, Hashable, Iterable

from vorvel_hft.addresses import allow_fault
from vorvel_hft.aeron.settings import endpoint_of
from vorvel_hft.gateway.tls import TlsFault, check_files
from vorvel_hft.reference.files.toml_file import Fault, shown, suggestion
from vorvel_hft.venue.config.host_checks import check_hosts
from vorvel_hft.venue.config.services import services_of
from vorvel_hft.venue.config.settings import GATEWAYS_MAX, Config
from vorvel_hft.venue.passwords import HASH_ADVICE, hash_fault

SOCKET_PATH_BYTES_MAX = 107  # sun_path, less its NUL


def check_config(config: Config) -> None:
    """Raises the first Fault."""
    _check_counts(config)
    _check_folders(config)
    _check_gateways(config)
    _check_ports(config)
    _check_tls(config)
    check_hosts(config)
    _check_feed(config)
    _check_threads(config)
    _check_order_shares(config)
    _check_sessions(config)
    _check_standby(config)
    if (size := config.durability.log_buffer_bytes).bit_count() != 1:
        below = 1 << size.bit_length() - 1
        raise Fault(
            "durability.log_buffer_bytes", f"{size} is not a power of two; give {below} or {2 * below}"
        )


def _check_standby(config: Config) -> None:
    standby, aeron = config.standby, config.aeron
    if not standby:
        if config.durability.level == "replica":
            raise Fault("durability.level", '"replica" needs a standby; add [standby], or choose "disk"')
        return
    if not aeron or aeron.shard_hosts:
        raise Fault(
            "standby", "it needs an [aeron] table with this host's name and channel, and no shard_hosts"
        )
    if standby.peer.name in (aeron.name, *(host.name for host in aeron.gateway_hosts)):
        raise Fault(
            "standby.peer.name", f'another host is named "{standby.peer.name}"; give each its own name'
        )
    is_ipc = [channel.startswith("aeron:ipc") for channel in (aeron.channel, standby.peer.channel)]
    if any(is_ipc) and not (all(is_ipc) and aeron.driver == "external"):
        raise Fault(
            "standby.peer.channel", "give both hosts a UDP channel, or both one external driver's IPC"
        )
    taken = map(endpoint_of, [aeron.channel, *(host.channel for host in aeron.gateway_hosts)])
    if not any(is_ipc) and endpoint_of(standby.peer.channel) in taken:
        raise Fault("standby.peer.channel", "another host has this endpoint; give each its own")
    if any(thread.name == "pair" for thread in config.threads):
        raise Fault("threads", '"pair" is the name of the standby\'s link; give the thread another')


def _check_counts(config: Config) -> None:
    if not 1 <= len(config.gateway_names) <= GATEWAYS_MAX:
        raise Fault("gateways", f"there are {len(config.gateway_names)}; give 1 to {GATEWAYS_MAX}")
    for table in ("members", "sessions", "instruments"):
        count, most = len(getattr(config, table)), getattr(config.capacity, f"{table}_max")
        if count > most:
            raise Fault(f"capacity.{table}_max", f"{most} is too few for the {count} {table}; raise it")


def _check_folders(config: Config) -> None:
    data_dir, run_dir = os.path.realpath(config.venue.data_dir), os.path.realpath(config.venue.run_dir)
    if os.path.commonpath([data_dir, run_dir]) == run_dir:
        raise Fault("venue.run_dir", "it holds the data folder, yet is removed at a stop; choose another")


def _check_gateways(config: Config) -> None:
    _check_unique("gateways", "name", (gateway.name for gateway in config.gateways))
    _check_unique("gateways", "socket", (gateway.socket for gateway in config.gateways))
    for index, gateway in enumerate(config.gateways):
        _check_socket(f"gateways[{index}].socket", gateway.socket)


def _check_ports(config: Config) -> None:
    listeners = {}
    for index, gateway in enumerate(config.gateways):
        listeners[f"gateways[{index}]"] = gateway.host, gateway.port
        if fix := gateway.fix:
            listeners[f"gateways[{index}].fix"] = fix.host or gateway.host, fix.port
    for key, table in (("metrics", config.metrics), ("feed", config.feed), ("web", config.web)):
        if table:
            listeners[key] = table.host, table.port
    first_keys: dict[tuple[str, int], str] = {}
    for key, (host, port) in listeners.items():
        if port and (first := first_keys.setdefault((host, port), key)) != key:
            raise Fault(f"{key}.port", f"{port} is also the port of {first}; give each its own")


def _check_socket(key: str, path: str | None) -> None:
    if path and (length := len(os.fsencode(path))) > SOCKET_PATH_BYTES_MAX:
        limit = f"a socket's path may have {SOCKET_PATH_BYTES_MAX}; give a shorter, absolute one"
        raise Fault(key, f"{path} has {length} bytes, and {limit}")


def _check_feed(config: Config) -> None:
    if not (feed := config.feed):
        if config.web:
            raise Fault(
                "web", "the market page is made from the feed; add a [feed] table, which may be empty"
            )
        return
    _check_socket("feed.socket", feed.socket)
    if feed.socket and feed.socket in (gateway.socket for gateway in config.gateways):
        raise Fault("feed.socket", f"{feed.socket} is also a gateway's; give each its own")
    if feed.aeron_channel and not config.aeron:
        raise Fault("feed.aeron_channel", "it needs a media driver; add an [aeron] table, which may be empty")
    if feed.core is not None and feed.core in (thread.core for thread in config.threads):
        raise Fault("feed.core", f"a trading thread has core {feed.core}; choose another")


def _check_tls(config: Config) -> None:
    for index, gateway in enumerate(config.gateways):
        for key, table in gateway.tls_tables().items():
            try:
                check_files(table)
            except TlsFault as fault:
                raise Fault(f"gateways[{index}].{key}.{fault.key}", fault.problem) from None


def _check_threads(config: Config) -> None:
    if not config.threads:
        return
    _check_unique("threads", "name", (thread.name for thread in config.threads))
    services = [] if config.is_gateway_host else services_of(config)
    for thread in config.threads:
        if thread.name in services:
            raise Fault("threads", f'"{thread.name}" is the name of a service; give the thread another')
    names, last_shard = [gateway.name for gateway in config.gateways], config.venue.shards - 1
    last_shard = -1 if config.is_gateway_host else last_shard
    places: dict[str, str] = {}
    on_core: dict[int, int] = {}
    for index, thread in enumerate(config.threads):
        key = f"threads[{index}]"
        if not thread.gateways and not thread.shards:
            raise Fault(key, "it runs nothing; give it gateways or shards, or remove it")
        for name in thread.gateways:
            _check_known(f"{key}.gateways", name, "gateway", names)
            _place(places, f"gateway {shown(name)}", f"{key}.gateways")
        for shard in thread.shards:
            if not 0 <= shard <= last_shard:
                problem = f"there is no shard {shown(shard)}; they are numbered from 0 to {last_shard}"
                raise Fault(f"{key}.shards", problem)
            _place(places, f"shard {shard}", f"{key}.shards")
        first = index if thread.core is None else on_core.setdefault(thread.core, index)
        if first != index and "spin" in (thread.idle, config.threads[first].idle):
            problem = f"threads[{first}] is also on core {thread.core}; a thread that spins needs its own"
            raise Fault(f"{key}.core", problem)
    for agent in [*(f"gateway {shown(n)}" for n in names), *(f"shard {n}" for n in range(last_shard + 1))]:
        if agent not in places:
            raise Fault("threads", f"{agent} is on no thread; add it to one")


def _place(places: dict[str, str], agent: str, key: str) -> None:
    if agent in places:
        raise Fault(key, f"{agent} is already in {places[agent]}; keep it on one thread")
    places[agent] = key


def _check_order_shares(config: Config) -> None:
    if (shares := sum(member.orders_max for member in config.members)) > config.capacity.orders_max:
        problem = f"{config.capacity.orders_max} is less than {shares}, the sum of the members' orders_max"
        raise Fault("capacity.orders_max", f"{problem}; raise it, or lower theirs")


def _check_sessions(config: Config) -> None:
    _check_unique("sessions", "name", (session.name for session in config.sessions))
    codes = dict.fromkeys(member.member for member in config.members)
    gateways = config.gateway_names
    for index, session in enumerate(config.sessions):
        _check_known(f"sessions[{index}].member", session.member, "member", codes)
        _check_known(f"sessions[{index}].gateway", session.gateway, "gateway", gateways)
        if fault := hash_fault(session.password_hash):
            raise Fault(f"sessions[{index}].password_hash", f"it {fault}; {HASH_ADVICE}")
        if session.allow == ():
            raise Fault(
                f"sessions[{index}].allow", "it is empty; name an address, or leave it out to allow any"
            )
        if fault := allow_fault(session.allow or ()):
            raise Fault(f"sessions[{index}].allow", fault)


def _check_unique(table: str, field: str, values: Iterable[Hashable]) -> None:
    firsts: dict[Hashable, int] = {}
    for index, value in enumerate(values):
        if value is not None and (first := firsts.setdefault(value, index)) != index:
            problem = f"{shown(value)} is already that of {table}[{first}]; each needs its own"
            raise Fault(f"{table}[{index}].{field}", problem)


def _check_known(key: str, name: str, kind: str, known: Collection[str]) -> None:
    if name not in known:
        raise Fault(key, f"there is no {kind} {shown(name)}; {suggestion(name, known)}")
