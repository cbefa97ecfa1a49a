"""For the demo: the monitor and its page."""

from cotside._monitor.session import Options, Session
from cotside._monitor.terminal import attend
