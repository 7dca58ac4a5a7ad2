"""Links a script's names for requests and answers to the ids that the engine gives them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from vorvel_hft.scenario import commands, to_wire
from vorvel_hft.scenario.directory import Directory
from vorvel_hft.wire import codec, messages

_NO_ID = 0  # the engine gives it to nothing


class _Request(NamedTuple):
    rfq_id: int
    requester: str
    providers: tuple[str, ...]


class _Answer(NamedTuple):
    answer_id: int
    provider: str


class Rfqs:
    """A name that was used more than once means the latest that fits the command."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._requests: dict[tuple[str, str], list[_Request]] = defaultdict(list)  # by ISIN and name
        self._answers: dict[tuple[int, str], list[_Answer]] = defaultdict(list)  # by rfq_id and name
        self._request_names: dict[int, str] = {}
        self._answer_names: dict[int, str] = {}

    def to_wire(self, command: commands.RfqCommand, target: to_wire.Target) -> messages.Command:
        ref = self._directory.ref
        match command:
            case commands.RfqRequest():
                providers = [self._directory.wire_code(code) for code in command.providers]
                return to_wire.rfq_request(command, target, ref(command.id), providers)
            case commands.RfqAnswer():
                return to_wire.rfq_answer(command, target, ref(command.id), self._sent_to(command))
            case commands.ProviderCommand():
                decline = isinstance(command, commands.RfqDecline)
                return messages.RfqWithdraw(
                    instrument=target.id, rfq_id=self._sent_to(command), decline=decline
                )
            case commands.RfqAccept():
                return messages.RfqAccept(
                    instrument=target.id,
                    ref=ref(command.request),
                    answer_id=self._accepted(command),
                    side=command.side,
                )
            case commands.RfqCancel():
                return messages.RfqCancel(instrument=target.id, ref=ref(command.request))
        raise AssertionError(f"no message for {command}")

    def learn(self, command: commands.MemberCommand, reports: Iterable[codec.Message]) -> None:
        """From the engine's answer to a command."""
        match command, next(iter(reports), None):
            case commands.RfqRequest() as request, messages.RfqReport(rfq_id=id):
                self._requests[request.isin, request.id].append(
                    _Request(id, request.member, request.providers)
                )
                self._request_names[id] = request.id
            case commands.RfqAnswer() as answer, messages.RfqAnswerReport(rfq_id=rfq_id, answer_id=id):
                self._answers[rfq_id, answer.id].append(_Answer(id, answer.member))
                self._answer_names[id] = answer.id

    def request_name(self, rfq_id: int) -> str:
        return self._request_names[rfq_id]

    def answer_name(self, answer_id: int) -> str | None:
        """A provider can decline with no answer."""
        return self._answer_names.get(answer_id)

    def provider(self, report: messages.RfqAnswerReport) -> str:
        return self._directory.code_of_wire(report.provider)

    def _sent_to(self, command: commands.ProviderCommand) -> int:
        for request in reversed(self._requests[command.isin, command.request]):
            if command.member in request.providers and command.requester in (None, request.requester):
                return request.rfq_id
        return _NO_ID

    def _accepted(self, command: commands.RfqAccept) -> int:
        requests = reversed(self._requests[command.isin, command.request])
        rfq_id = next((request.rfq_id for request in requests if request.requester == command.member), _NO_ID)
        answers = reversed(self._answers[rfq_id, command.answer])
        return next((each.answer_id for each in answers if command.provider in (None, each.provider)), _NO_ID)
