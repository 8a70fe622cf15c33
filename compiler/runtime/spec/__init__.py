"""Declares what the templates print for each spec, so that the runtime can import it.

None of this reaches a generated file. The constants are those of the catalogue's `mean`.
"""

from typing import Any


def printed(*arguments: Any) -> Any:
    raise NotImplementedError("only a generated file has this function")
