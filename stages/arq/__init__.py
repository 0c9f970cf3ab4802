"""The ARQ protocols, as machines with no I/O: events go in, and link time is an argument."""

from typing import Any

from stages.arq.go_back_n import GoBackNReceiver, GoBackNSender
from stages.arq.receiver import Receiver
from stages.arq.selective_repeat import SelectiveRepeatReceiver, SelectiveRepeatSender
from stages.arq.sender import Sender
from stages.settings import ArqProtocol

MACHINES: dict[ArqProtocol, tuple[type[Sender], type[Receiver[Any]]]] = {
    # Stop-and-wait is selective repeat with a window of one frame.
    ArqProtocol.STOP_AND_WAIT: (SelectiveRepeatSender, SelectiveRepeatReceiver),
    ArqProtocol.SELECTIVE_REPEAT: (SelectiveRepeatSender, SelectiveRepeatReceiver),
    ArqProtocol.GO_BACK_N: (GoBackNSender, GoBackNReceiver),
}
