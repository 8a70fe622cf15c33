"""What `templates/python/holders.py.j2` prints, and the runtime uses."""

from ..shared.state import _State


class State(_State):
    pass
