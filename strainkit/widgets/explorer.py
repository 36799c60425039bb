"""What the explorers share. The controls change a job, and only that job's result is exported."""

import html
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Generic

import ipywidgets as w
import xarray as xr

from strainkit._types import Progress
from strainkit.errors import InputError, unknown
from strainkit.jobs.job import History, JobType
from strainkit.jobs.source import Source
from strainkit.plots.figure import Figure
from strainkit.reports.markdown import readable
from strainkit.widgets.controls import as_text, button, button_row, paragraph, watch
from strainkit.widgets.export import Export, Writers, report_folder
from strainkit.widgets.live_map import Canvas, with_picture
from strainkit.widgets.picker import Picker, for_the_page
from strainkit.widgets.status import Status
from strainkit.widgets.uploader import Uploader

# Why what is on show may not be the job's finished result: the mark above the map, and what Export says.
STATES = {
    "": ("", ""),
    "old": ("From before your last change", "This is from before your last change. Run that, or undo it."),
    "empty": ("Not fitted yet", "Nothing has been fitted yet."),
    "quick": ("A quick preview", "This is only a quick preview. Wait for the whole fit, or run it again."),
    "unfinished": ("Unfinished", "The run has not finished, so no code gives these numbers."),
}
LEFT = {"flex": "0 0 330px", "min_width": "0", "margin": "0 8px 0 0"}


def is_saved_job(where: Any) -> bool:
    return isinstance(where, str | Path) and Path(where).suffix in (".yaml", ".yml")


class Explorer(w.HBox, Generic[JobType]):
    """A change that fails leaves the job as it was. The controls keep it as a draft, to be corrected or undone."""

    def __init__(self, job: JobType, boxes: dict[str, w.Widget], run: str = "Run") -> None:
        """The `boxes` hold fields of the job, by their names."""
        super().__init__(layout={"flex_flow": "row wrap-reverse", "align_items": "flex-end"})
        self._history, self._boxes, self._is_writing = History(job), boxes, False
        self._draft: JobType | None = None
        self._running: JobType | None = None
        self._status, self._lock, self._remarks = Status(for_the_page), threading.RLock(), w.HTML()
        self._data = Picker(job.source.kind, self._status, self._take_source)
        self._undo = button("Undo", partial(self._travel, History.undo), flex="1 1 auto")
        self._redo = button("Redo", partial(self._travel, History.redo), flex="1 1 auto")
        self._run_button = button(run, self._run_again, flex="3 1 auto")
        watch(boxes.values(), self._take_typed)

    def set(self, **values: Any) -> None:
        """Set controls as a user would, one after another, and wait for the pictures.

        Parameters
        ----------
        **values
            The new value of each control by its name, such as `data`, `method`, `region`, `quantity`, or a
            setting of the method on show. The error for an unknown name lists them all.
        """
        for name, value in values.items():
            controls = self._controls()
            if name not in controls:
                raise unknown("control", name, controls)
            control = controls[name]
            if name == "data":
                self._data.choose(value)
            elif isinstance(control, w.Dropdown):
                options = [option if isinstance(option, str) else option[1] for option in control.options]
                if value not in options:
                    raise unknown(name, value, map(str, options))
                control.value = value
            else:
                control.value = str(value) if isinstance(control, w.Text) else value
            self.wait()

    def wait(self) -> None:
        """Wait until the pictures are up to date with the controls."""
        self._status.wait()

    # What each explorer supplies.

    @property
    def _state(self) -> str:
        """A key of `STATES`."""
        raise NotImplementedError

    def _controls(self) -> dict[str, w.Widget]:
        """Those that `set` takes."""
        return {"data": self._data.choice} | self._boxes

    def _asked(self) -> dict[str, Any]:
        """The fields of the job that the controls hold."""
        return {name: box.value for name, box in self._boxes.items()}

    def _write_controls(self, job: JobType) -> None:
        for name, box in self._boxes.items():
            box.value = as_text(getattr(job, name))

    def _on_other_data(self, job: JobType, source: Source) -> JobType:
        """The job without what belongs to its present data."""
        raise NotImplementedError

    def _run(self, job: JobType, progress: Progress) -> None:
        raise NotImplementedError

    def _follow(self, earlier: JobType | None, at_once: bool) -> None:
        """Bring the pictures up to date with a new job. Unless it is wanted `at_once`, slow work may wait."""
        self._status.start(self._work)

    def _rests_on(self, job: JobType) -> bool:
        """Whether the present job fails if this one does."""
        return job == self._job

    def _recipe(self) -> tuple[list[str], str, dict[str, Any] | None]:
        """The Python that gives what is on show, and a batch notebook with its parameters."""
        raise NotImplementedError

    def _present_figure(self) -> Figure:
        """The map as it is now, even if a better one is on its way."""
        raise NotImplementedError

    # Changes to the job.

    @property
    def _job(self) -> JobType:
        return self._history.job

    def _change(self, make: Callable[[], JobType], *, at_once: bool = True, amend: bool = False) -> None:
        """To `amend` is to make one change of this one and the last, as in a drag."""
        with self._lock:
            if not self._is_writing:
                with self._status.reporting("change"):
                    job, history = make(), self._history
                    before = history.before if amend else history
                    self._go_to(history if job == history.job else History(job, before), at_once)
                self._refresh()

    def _go_to(self, history: History[JobType], at_once: bool) -> None:
        earlier, self._history, self._draft = self._job, history, None
        for topic in "change", "export", "job":
            self._status.say(topic, "")
        self._write(history.job)
        self._data.write(history.job.source)
        if history.job != earlier:
            self._follow(earlier, at_once)

    def _write(self, job: JobType) -> None:
        self._is_writing = True
        try:
            self._write_controls(job)
        finally:
            self._is_writing = False

    def _take_typed(self) -> None:
        self._change(lambda: replace(self._draft or self._job, **self._asked()), at_once=False)

    def _take_source(self, source: Source) -> None:
        """Other options, or more files, leave the edits as they are."""
        job = self._draft or self._job
        if set(source.places) & set(job.source.places):
            self._change(partial(replace, job, source=source))
        else:
            self._change(partial(self._on_other_data, self._job, source))

    def _travel(self, step: Callable[[History[JobType]], History[JobType]]) -> None:
        """The first undo after a change that failed takes back only that."""
        with self._lock:
            stays = step is History.undo and self._status.has("change")
            self._go_to(self._history if stays else step(self._history), False)
            self._refresh()

    def _run_again(self) -> None:
        self._take_typed()
        if not self._status.has("change"):
            self._follow(None, True)

    def _work(self, progress: Progress, run: Callable[[JobType, Progress], Any] | None = None) -> None:
        job = self._running = self._job
        is_read = False
        try:
            self._refresh()
            job.read()
            is_read = True
            (run or self._run)(job, progress)
        except InputError as error:
            if not self._history.before:
                raise
            self._take_back(job, str(error), is_read)
        finally:
            self._running = None
            self._refresh()

    def _take_back(self, job: JobType, error: str, is_read: bool) -> None:
        with self._lock:
            if self._rests_on(job) and self._history.before:
                self._status.say("change", f"{error} This change was not made: correct it, or press Undo.")
                self._draft = (self._draft or self._job) if is_read else None
                self._history = self._history.before
                self._write(self._draft or self._job)
                self._follow(None, False)

    # The page.

    def _open(self, canvas: Canvas, controls: list[Any], pictures: list[Any], below: Any = ()) -> None:
        """Lay out the page, and start the first job. On a narrow page the controls go under the pictures."""
        canvas.listeners |= {"undo": lambda _: self._undo.click(), "redo": lambda _: self._redo.click()}
        buttons = w.HBox([self._undo, self._redo, self._run_button], layout={"flex": "none"})
        self.children = [
            w.VBox(below, layout={"flex": "1 1 100%"}),  # first, since the rows run upwards
            w.VBox([buttons, *controls], layout=LEFT),
            w.VBox([self._status, *pictures], layout={"flex": "1 1 480px", "min_width": "0"}),
        ]
        self._go_to(self._history, True)
        self._follow(None, True)

    def _export_page(self, *savers: w.Widget) -> Export:
        def save_map(ending: str) -> None:
            self._save(lambda: {f"map.{ending}": self._present_figure().save})

        maps = [button(kind, partial(save_map, kind.lower())) for kind in ("PNG", "PDF", "SVG")]
        opener = Uploader("Open a job", lambda paths: self._change(partial(self._job.open, paths[0])))
        job = w.HBox([button("Save the job", self._save_job, flex="auto"), opener], layout={"flex": "none"})
        self._export = Export([button_row("Save the map as", maps), *savers, job])
        return self._export

    def _refresh(self) -> None:
        """Make the buttons, the mark and the exported code agree with the job and with what is on show."""
        with self._lock:
            state, history = self._state, self._history
            can_run = not (self._is_complete or (self._running and self._rests_on(self._running)))
            self._status.mark.value, reason = STATES[state]
            self._undo.disabled = not (history.before or self._status.has("change"))
            self._redo.disabled, self._run_button.disabled = not history.undone, not can_run
            self._run_button.button_style = "primary" if can_run else ""
            if reason:
                self._export.refuse(reason)
            else:
                self._status.say("export", "")
                self._export.offer(*self._recipe())

    @property
    def _is_complete(self) -> bool:
        return not self._state

    def _save(self, writers: Callable[[], Writers]) -> None:
        with self._lock, self._status.reporting("export"):
            if (state := self._state) not in ("", "unfinished"):
                raise InputError(f"Nothing was saved. {STATES[state][1]}")
            dot = ".partial." if state else "."
            self._export.save({name.replace(".", dot): write for name, write in writers().items()})

    def _save_job(self) -> None:
        with self._lock, self._status.reporting("export"):
            _, notebook, shown = (None, "", None) if self._state else self._recipe()
            more = shown if shown and notebook == self._job.notebook else {}
            more |= {"output_dir": report_folder().as_posix()}
            self._export.save({"job.yaml": partial(self._job.save, more=more)})

    def _describe(
        self, result: xr.Dataset, headline: str, summary: Mapping[str, Any], warnings: Iterable[str] = ()
    ) -> None:
        facts = "; ".join(f"{name.replace('_', ' ')} {readable(value)}" for name, value in summary.items())
        lines = [html.escape(headline)]
        lines += [f"<b>{html.escape(result.synthetic)}</b>"] if "synthetic" in result.attrs else []
        latest_first = reversed(result.attrs.get("notes", "").splitlines())  # those of the fit matter most
        lines += [f"⚠ {html.escape(for_the_page(note))}" for note in (*warnings, *latest_first)]
        more = facts and f"<details><summary>What the fit chose</summary>{html.escape(facts)}</details>"
        self._remarks.value = paragraph("<br>".join(lines) + more)
        self._export.link.value = ""

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return with_picture(super()._repr_mimebundle_(**options), self._present_figure)

    def _wait_for(self, ready: Callable[[], bool]) -> None:
        """Return when something is ready, or raise the error that kept the work from making it."""
        while not ready():
            if self._status.idle:
                self._status.wait()
                if not ready():
                    raise InputError(self._status.error or STATES[self._state][1])
            time.sleep(0.02)
