import io
import sys

import pytest

from strainkit import running


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("delay", "shown"), [(-1, True), (3600, False)])
def test_a_bar_appears_only_for_long_work(monkeypatch, delay, shown):
    monkeypatch.setattr(running, "BAR_AFTER_SECONDS", delay)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with running.progress_bar() as progress:
        progress("Fitting", 0.25)
    assert ("Fitting  25%" in sys.stderr.getvalue()) == shown
