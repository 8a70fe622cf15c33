"""Declares what templates print into the runtime, so that editors, mypy and tests can import it.

None of this reaches a generated file, and none of it depends on a spec.
"""

from typing import Any


def printed(*arguments: Any) -> Any:
    raise NotImplementedError("only a generated file has this function")
