"""What `templates/python/holders.py.j2` prints, and the runtime uses."""

from ..shared.types import _Parameters
from .constants import _Record
from .results import _Results


class _State(_Results):
    _p: _Parameters
    _records: list[_Record]
