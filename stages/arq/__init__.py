"""The ARQ protocols: machines with no I/O, to which link time is an argument, and their theory."""

from typing import Any, NamedTuple

from stages.arq.go_back_n import GoBackNFormulas, GoBackNReceiver, GoBackNSender
from stages.arq.receiver import Receiver
from stages.arq.selective_repeat import SelectiveFormulas, SelectiveReceiver, SelectiveSender
from stages.arq.sender import Sender
from stages.arq.theory import Formulas
from stages.settings import ArqProtocol


class Machines(NamedTuple):
    sender: type[Sender]
    receiver: type[Receiver[Any]]
    formulas: type[Formulas] | None = None  # Without them, the protocol has no theory.


_SELECTIVE = Machines(SelectiveSender, SelectiveReceiver, SelectiveFormulas)
MACHINES = {
    ArqProtocol.STOP_AND_WAIT: _SELECTIVE,  # with a window of one frame
    ArqProtocol.SELECTIVE_REPEAT: _SELECTIVE,
    ArqProtocol.GO_BACK_N: Machines(GoBackNSender, GoBackNReceiver, GoBackNFormulas),
}
