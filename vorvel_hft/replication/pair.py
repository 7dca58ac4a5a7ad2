"""One host of a pair, as a Primary or a Standby. It does no I/O but through its HostPorts."""

from vorvel_hft.admin.pair import PairRequest, PairStatus, Promote, Release
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.messages import Leave, decode
from vorvel_hft.replication.node import logger
from vorvel_hft.replication.ports import HostPorts, Mirrors, Mode, RoleState
from vorvel_hft.replication.primary import Primary
from vorvel_hft.replication.role import LEDGER, AuditRecord, Role
from vorvel_hft.replication.standby import Standby


class Pair:
    """At the mode FOLLOW or LEAD, a host calls `attach`, starts its shards, and calls `recovered`.
    It calls `tend` after any other call, and every few milliseconds. At START_OVER it makes a new Pair."""

    def __init__(self, ports: HostPorts, first_as_primary: bool) -> None:
        self._ports, folder = ports, ports.folder
        if (role := folder.read_role()) is None:
            if not first_as_primary and folder.epochs()[0]:
                raise Refusal(
                    "the data folder holds a venue that was never in a pair; give a standby an empty one"
                )
            role = Role(primary=first_as_primary, venue=ports.random.getrandbits(63) * first_as_primary)
            folder.write_role(role)
        ends = folder.ends() if role.has_logs else {LEDGER: 0}
        self._node: Primary | Standby = (Primary if role.primary else Standby)(ports, role, ends)
        self._has_left = False

    @property
    def _is_active(self) -> bool:
        return self._node.mode != Mode.START_OVER and not self._has_left

    # The channel

    def connected(self) -> None:
        self._node.end_connection()
        if self._is_active:
            self._ports.send(self._node.hello())

    def disconnected(self) -> None:
        self._node.end_connection()

    def hear(self, data: bytes) -> None:
        if not self._is_active:
            return
        try:
            message = decode(data)
        except ValueError as error:
            self._node.refuse(str(error))
        else:
            self._node.hear(message)

    # The rest of the host

    def role_state(self) -> RoleState:
        return self._node.role_state()

    def attach(self, mirrors: Mirrors) -> None:
        if self._is_active:
            self._node.attach(mirrors)

    def recovered(self, behaviour: int) -> None:
        self._node.recovered(behaviour)

    def ledger_grew(self, size: int) -> None:
        if isinstance(self._node, Primary):
            self._node.ledger_grew(size)

    def tend(self) -> None:
        if self._is_active:
            self._node.tend()

    def leave(self) -> None:
        self._has_left = True
        self._node.end_connection()
        self._ports.send(Leave())

    # The operator

    def status(self) -> PairStatus:
        return self._node.status()

    def ask(self, request: PairRequest) -> PairStatus:
        """Raises Refusal, having changed nothing."""
        node = self._node
        if isinstance(request, Promote | Release):
            if not self._is_active:
                raise Refusal("this host is stopping or starting over; ask again")
            what = f"{request.as_asked()} id={self._ports.random.getrandbits(48):012x}"
            record = AuditRecord(op=request.op, who=request.who, why=request.why, what=what)
            if isinstance(request, Promote) and isinstance(node, Standby):
                self._node = node.promote(request.force, request.never_released, record)
                self._ports.channel.reset()  # the next Hello tells the old primary
            elif isinstance(request, Release) and isinstance(node, Primary):
                node.release(record)
            else:
                raise Refusal(f"this host is the {self.status().role}; ask the other one to {request.op}")
            logger.warning("%s by %r: %r", request.op, request.who, request.why)
        return self.status()
