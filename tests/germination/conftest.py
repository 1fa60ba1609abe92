import pytest


@pytest.fixture
def drawn(monkeypatch):
    """The names of the figures that a report builds. They are not rendered, which takes most of the time."""
    names = set()
    monkeypatch.setattr("perennia.report.style.save", lambda figure, stem: names.add(stem.name))
    return names
