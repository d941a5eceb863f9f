"""A transform tree with the conventions of tf2."""

from __future__ import annotations

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.inputs import rigid
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.track import Track

_MOST_FRAMES = 10_000

Route = tuple[list[str], list[str]]  # the frames below the common ancestor, down to the target and to the source


class TransformTree:
    """Each frame has one parent, and either a fixed transform from it or a track."""

    def __init__(self) -> None:
        self.parents: dict[str, str] = {}
        self.frames: set[str] = set()
        self.version = 0  # counts changes of shape, so that what was concluded from the shape can be kept
        self._fixed: dict[str, Rigid] = {}
        self._tracks: dict[str, Track] = {}
        self._routes: dict[tuple[str, str], Route | None] = {}

    def add(self, parent: str, child: str, stamp: float | None, parent_from_child: Rigid) -> None:
        """A transform with no stamp is static."""
        if self.parents.get(child) != parent or (stamp is None) != (child in self._fixed):
            self._attach(parent, child, static=stamp is None)
        if stamp is None:
            self._fixed[child] = parent_from_child
        else:
            self._tracks[child].add(stamp, parent_from_child)

    def rewind(self, now: float) -> None:
        """The clock restarted. Static transforms stay."""
        for track in self._tracks.values():
            track.rewind(now)

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root."""
        line = [frame]
        while line[-1] in self.parents:
            line.append(self.parents[line[-1]])
        return line

    def tracks(self, target: str, source: str) -> list[Track] | None:
        """The moving links between two frames, from the top down. None if the frames are not connected."""
        route = self._route(target, source)
        return None if route is None else [self._tracks[f] for side in route for f in side if f in self._tracks]

    def lookup(self, target: str, source: str, stamp: float) -> Rigid | None:
        """target_from_source. None if the frames are not connected, or a link between them has no sample."""
        route = self._route(target, source)
        if route is None:
            return None
        top_from_target, top_from_source = self._descend(route[0], stamp), self._descend(route[1], stamp)
        if top_from_target is None or top_from_source is None:
            return None
        return rigid.compose(rigid.inverse(top_from_target), top_from_source) if route[0] else top_from_source

    def _descend(self, frames: list[str], stamp: float) -> Rigid | None:
        total = rigid.IDENTITY
        for frame in frames:
            track = self._tracks.get(frame)
            if track is not None and not track:
                return None
            link = self._fixed[frame] if track is None else track.at(stamp)
            total = link if total is rigid.IDENTITY else rigid.compose(total, link)
        return total

    def _route(self, target: str, source: str) -> Route | None:
        if (target, source) not in self._routes:
            if len(self._routes) > _MOST_FRAMES:
                self._routes.clear()
            to_target, to_source = self.ancestry(target)[::-1], self.ancestry(source)[::-1]
            shared = sum(a == b for a, b in zip(to_target, to_source, strict=False))
            self._routes[target, source] = (to_target[shared:], to_source[shared:]) if shared else None
        return self._routes[target, source]

    def _attach(self, parent: str, child: str, static: bool) -> None:
        if not parent or not child:
            raise InputError(f"the transform from '{parent}' to '{child}' lacks a frame name")
        if child in self.ancestry(parent):
            raise InputError(f"the transform from '{parent}' to '{child}' would close a loop")
        limits.require_at_most(len(self.parents) + (child not in self.parents), _MOST_FRAMES, "TF frames")
        self.parents[child] = parent
        self.frames = {*self.parents, *self.parents.values()}
        self._fixed.pop(child, None)
        self._tracks.pop(child, None)
        if not static:
            self._tracks[child] = Track()
        self._routes.clear()
        self.version += 1
