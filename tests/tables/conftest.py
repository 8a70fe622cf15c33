import pytest


@pytest.fixture(autouse=True)
def no_c_compiler(request, monkeypatch):
    """A table of a frame of modest size waits for none."""
    if not request.node.get_closest_marker("builds_c"):
        monkeypatch.setenv("CC", "absent")
