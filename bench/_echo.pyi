from asyncio import AbstractEventLoop, BaseProtocol, Future

class Echo(BaseProtocol):
    def __init__(self, loop: AbstractEventLoop, fd: int, ended: Future[None]) -> None:
        """The future is set when the connection is lost."""
