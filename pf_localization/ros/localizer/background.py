"""A Localizer whose slow steps run in the background: compiling kernels, preparing a map, and searching."""

from __future__ import annotations

import gc
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pf_localization.errors import InputError
from pf_localization.estimate import Estimate
from pf_localization.inputs.feeding import feed
from pf_localization.inputs.pairing import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.ros.common.log import Log, cause
from pf_localization.ros.localizer.start import Start
from pf_localization.settings import Settings

if TYPE_CHECKING:
    from pf_localization.doctor.live import LiveChecks
    from pf_localization.localizer import Localizer

_MAP_DELAY = 30.0  # seconds by which a map may follow the pose that is meant for it, as on a change of floor


class BackgroundLocalizer:
    """Every method belongs to one thread, on which `call_soon` must run what it is given from any other."""

    def __init__(self, settings: Settings, log: Log, call_soon: Callable[[Callable[[], None]], None]) -> None:
        self.localizer: Localizer | None = None
        self.checks: LiveChecks | None = None  # of the robot's set-up; they need kernels too
        self.start: Start | None = None  # the last that was asked for
        self.refusal = ""  # why the newest map is not in use
        self._settings, self._log, self._call_soon = replace(settings, set_initial_pose=False), log, call_soon
        self._builder, self._searcher = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._build: Future[Any] | None = None
        self._start_is_due = False  # no localizer for the newest map has had it yet
        self._start_expires = -math.inf  # for a map that is yet to come; monotonic seconds
        self._start_fits = False  # the map in use has borne it out
        self._has_grid = self._has_landmarks = False
        self._assumed: set[str] = set()  # sensors whose mount was assumed
        self._closed = False
        self._in_background(partial(_warm_up, self._settings), _require_kernels)

    @property
    def preparing(self) -> bool:
        return self._build is not None

    def use_maps(self, grid: GridMap | None, landmarks: LandmarkMap | None) -> None:
        """The maps in use stay so until these are ready. Of several that wait, only the last is prepared."""
        if self._build:
            self._build.cancel()
        if self.localizer and not self._start_fits and time.monotonic() < self._start_expires:
            self._start_is_due, self._start_expires = True, -math.inf
        maps = [given for given in (grid, landmarks) if given]
        self._build = self._in_background(partial(self._prepare, maps), partial(self._swap_in, grid, landmarks))

    def start_from(self, start: Start) -> None:
        self._start_expires = time.monotonic() + _MAP_DELAY if start.map_from_base else -math.inf
        self._apply(start)

    def configure(self, settings: Settings) -> None:
        """Takes effect once any kernel that the settings need is compiled."""
        settings = replace(settings, set_initial_pose=False)

        def apply(job: Future[None]) -> None:
            with self._log.surviving("the filter keeps its old parameters"):
                job.result()
                if self.localizer:
                    self.localizer.configure(settings)
                self._settings = settings

        self._in_background(partial(_warm_up, settings), apply)

    def update(self, paired: Paired) -> Estimate | None:
        """None while there is no map for such a reading."""
        reading = paired.reading or paired.fix
        if not (self.localizer and reading):
            return None
        if paired.mount_assumed:
            self._assumed.add(reading.sensor)
        elif reading.sensor in self._assumed:
            self._assumed.remove(reading.sensor)
            self._log.info("TF now gives the sensor's mount, so what was concluded without it is forgotten")
            self._apply(self.start or Start())
        estimate = feed(self.localizer, paired, scans=self._has_grid, landmarks=self._has_landmarks)
        odom_from_base = paired.odom_from_base or (estimate and estimate.odom_from_base)
        if estimate and odom_from_base and self.start:
            self.start.odom_from_base = self.start.odom_from_base or odom_from_base
            kept = self._start_fits and estimate.relocated is None
            self._start_fits = kept or self.start.is_borne_out(estimate, odom_from_base)
        return estimate

    def close(self) -> None:
        self._closed, self.localizer, self._build = True, None, None
        for worker in (self._builder, self._searcher):
            worker.shutdown(wait=False, cancel_futures=True)

    def _apply(self, start: Start) -> None:
        self.start, self._start_is_due, self._start_fits = start, self.preparing or not self.localizer, False
        if self.localizer and start.map_from_base:
            self.localizer.set_pose(start.map_from_base, start.covariance, start.odom_from_base)
        elif self.localizer:
            self.localizer.search()

    def _in_background(self, work: Callable[[], Any], then: Callable[[Future[Any]], Any]) -> Future[Any]:
        def finish() -> None:
            if not (self._closed or job.cancelled()):
                then(job)

        job = self._builder.submit(work)
        job.add_done_callback(lambda _: self._closed or self._call_soon(finish))
        return job

    def _prepare(self, maps: list[GridMap | LandmarkMap]) -> Localizer:
        from pf_localization.doctor.live import LiveChecks
        from pf_localization.localizer import Localizer

        self.checks = self.checks or LiveChecks(self._settings)
        return Localizer(*maps, settings=self._settings, executor=self._searcher)

    def _swap_in(self, grid: GridMap | None, landmarks: LandmarkMap | None, job: Future[Localizer]) -> None:
        if job is self._build:
            self._build = None
        try:
            new = job.result()
            if new.settings is not self._settings:
                new.configure(self._settings)
            if self.localizer:
                new.continue_from(self.localizer)
        except Exception as error:
            self.refusal = f"the map cannot be used: {cause(error)}"
            self._log.error(self.refusal)
            return
        self.localizer, self.refusal = new, ""
        self._has_grid, self._has_landmarks = grid is not None, landmarks is not None
        if self.start and self._start_is_due:
            self._apply(self.start)
        parts = [f"{grid.cells.shape[1]} by {grid.cells.shape[0]} cells of {grid.resolution:g} m"] if grid else []
        parts += [f"{len(landmarks.points)} landmarks"] if landmarks else []
        self._log.info(f"the map is ready: {' and '.join(parts)}")


def _require_kernels(job: Future[None]) -> None:
    try:
        job.result()
    except Exception as error:
        raise InputError(f"this node needs numba, which does not work here: {cause(error)}") from error


def _warm_up(settings: Settings) -> None:
    from pf_localization.warm_up import warm_up  # numba is slow to import, and the node can answer meanwhile

    warm_up(settings)
    if not gc.get_freeze_count():
        gc.freeze()  # a full collection over numba's objects would hold a scan up for a tenth of a second
