"""Work done behind live controls: its progress, its stop button, and its mistakes in plain words."""

import html
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress

import ipywidgets as w

from strainkit._types import Progress
from strainkit.errors import InputError, quietly
from strainkit.widgets.controls import button

STYLE = "background:#fdecea;color:#611a15;border-left:4px solid #b2182b;padding:6px 10px;line-height:1.4"
ALERT = f'<div role="alert" style="{STYLE}">{{}}</div>'


class Status(w.VBox):
    """Runs one job at a time. A new job stops the one before, as Ctrl-C would."""

    def __init__(self, reworded: Callable[[str], str] = str) -> None:
        self._errors: dict[str, str] = {}
        self._reworded, self._bar = (
            reworded,
            w.FloatProgress(max=1.0, layout={"width": "100px", "flex": "none"}),
        )
        self._task, self._message, self.mark = w.Label(), w.HTML(), w.Label(layout={"flex": "none"})
        stop = button("Stop", self.stop, flex="none")
        self._busy = w.HBox([self._bar, stop, self._task], layout={"visibility": "hidden", "flex": "1 1 0"})
        self._worker, self._stopping = ThreadPoolExecutor(1), threading.Event()
        self._job: Future[None] | None = None
        super().__init__([w.HBox([self._busy, self.mark.add_class("strainkit-mark")]), self._message])

    def start(self, job: Callable[[Progress], None]) -> None:
        earlier, self._stopping = self._stopping, threading.Event()
        earlier.set()
        self.then(job)

    def then(self, job: Callable[[Progress], None]) -> None:
        """Run a job after the present one, which goes on."""
        if self.idle:
            self._stopping.clear()
        self._job = self._worker.submit(self._run, job, self._stopping)

    def stop(self) -> None:
        self._stopping.set()

    def wait(self) -> None:
        """Return when the work is done. A fault of the program, as opposed to the input, is raised here."""
        job = None
        while job is not self._job and (job := self._job):
            job.result()

    @property
    def idle(self) -> bool:
        return not self._job or self._job.done()

    @property
    def error(self) -> str:
        return " ".join(filter(None, list(self._errors.values())))

    def has(self, topic: str) -> bool:
        return bool(self._errors.get(topic))

    def say(self, topic: str, error: str) -> None:
        self._errors[topic] = self._reworded(error)
        self._message.value = self.error and ALERT.format(html.escape(self.error))

    @contextmanager
    def reporting(self, topic: str) -> Iterator[None]:
        """Show what goes wrong, instead of losing it in the log as a widget's callback would.

        The message stays until the next attempt on the same `topic`.
        """
        self.say(topic, "")
        try:
            with quietly():
                yield
        except InputError as error:
            self.say(topic, str(error))
        except Exception as error:
            self.say(topic, f"strainkit failed, through no fault of yours. {type(error).__name__}: {error}")
            raise

    def _run(self, job: Callable[[Progress], None], stopping: threading.Event) -> None:
        def progress(task: str, fraction: float) -> None:
            if stopping.is_set():
                # A sampler catches the interruption and goes on to map what it has, unless another job waits.
                if stopping is self._stopping:
                    stopping.clear()
                raise KeyboardInterrupt
            self._task.value, self._bar.value = task, fraction

        try:
            progress("Working", 0.0)
            self._busy.layout.visibility = "visible"
            with self.reporting("job"):
                job(progress)
        except KeyboardInterrupt:
            if stopping is self._stopping:
                self.say("job", "Stopped.")
        finally:
            self._busy.layout.visibility = "hidden"


class Latest:
    """Small jobs that follow the pointer. Of those with one name, only the newest is worth finishing."""

    def __init__(self) -> None:
        self._workers: dict[str, ThreadPoolExecutor] = {}
        self._newest: dict[str, Callable[[Progress], None]] = {}
        self._futures: dict[str, Future[None]] = {}

    def run(self, name: str, job: Callable[[Progress], None]) -> None:
        def progress(task: str, fraction: float) -> None:
            if self._newest[name] is not work:
                raise CancelledError

        def work(_: Progress) -> None:
            with suppress(CancelledError), quietly():
                progress(name, 0.0)
                job(progress)

        self._newest[name] = work
        worker = self._workers.get(name) or self._workers.setdefault(name, ThreadPoolExecutor(1))
        self._futures[name] = worker.submit(work, progress)

    def wait(self) -> None:
        """Return when the jobs are done. A fault of the program is raised here."""
        for future in list(self._futures.values()):
            future.result()
