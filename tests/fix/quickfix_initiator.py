"""python -m tests.fix.quickfix_initiator SETTINGS: QuickFIX, with its messages on stdin and stdout.

It has a process of its own, as a member's engine would. A line in is a session's name, a type and fields with
bars between them. A line out is a session's name and a message, or "logon".
"""

import os
import sys

import quickfix

from tests.support.fix_text import message
from tests.support.small_venue import PASSWORD
from vorvel_hft.fix.dictionary import DICTIONARY_PATH


def say(session, text):
    os.write(1, f"{session.getSenderCompID().getValue()} {text}\n".encode())


class Application(quickfix.Application):
    def onCreate(self, session):
        pass

    def onLogon(self, session):
        say(session, "logon")

    def onLogout(self, session):
        pass

    def toAdmin(self, outgoing, session):
        type = outgoing.getHeader().getField(35)
        if type == "A":
            outgoing.setField(554, PASSWORD)
        elif type == "3":  # it has found a message of the venue's at fault
            say(session, outgoing.toString())

    def fromAdmin(self, incoming, session):
        if incoming.getHeader().getField(35) == "3":
            say(session, incoming.toString())

    def toApp(self, outgoing, session):
        pass

    def fromApp(self, incoming, session):
        say(session, incoming.toString())


def main():
    settings, application = quickfix.SessionSettings(sys.argv[1]), Application()
    store, dictionary = quickfix.MemoryStoreFactory(), quickfix.DataDictionary(str(DICTIONARY_PATH))
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        name, type, body = line.rstrip("\n").split(" ", 2)
        header = f"35={type}|34=1|49={name}|52=20260101-00:00:00|56=VORVEL"
        outgoing = quickfix.Message(message(f"{header}|{body}").decode(), dictionary)
        dictionary.validate(outgoing)
        quickfix.Session.sendToTarget(outgoing)
    os._exit(0)  # its threads do not always survive the interpreter's own ending


if __name__ == "__main__":
    main()
