"""SQLite files, the default storage of ROS 2 up to Humble."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from pf_localization.formats.bags.sqlite_salvage import SalvagedSqlite
from pf_localization.formats.bags.storage import Storage, Stored

MAGIC = b"SQLite format 3\0"

_MALFORMED = (sqlite3.Error, UnicodeDecodeError)


def open_sqlite(path: Path, scratch: Path) -> Storage:
    """A recorder that was stopped leaves a journal. Applying it writes, so that is done on a copy in `scratch`."""
    journals = [
        file for file in (Path(f"{path}-wal"), Path(f"{path}-journal")) if file.exists() and file.stat().st_size
    ]
    try:
        if not journals:
            return Sqlite(path, "immutable=1")
        folder = Path(tempfile.mkdtemp(dir=scratch))
        for file in (path, *journals):
            shutil.copyfile(file, folder / file.name)
        return Sqlite(folder / path.name, "mode=rw")
    except _MALFORMED:
        return SalvagedSqlite(path)


class Sqlite(Storage):
    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path)
        self._address = f"{path.absolute().as_uri()}?{mode}"
        with closing(sqlite3.connect(self._address, uri=True)) as database:
            if ("view",) in database.execute("SELECT type FROM sqlite_master WHERE name IN ('topics', 'messages')"):
                raise sqlite3.DatabaseError  # a view can run for ever
            for number, *names in database.execute("SELECT id, name, type, serialization_format FROM topics"):
                self.add_channel(number, *map(str, names))
            self.counts.update(number for (number,) in database.execute("SELECT topic_id FROM messages"))
            ((pages, page_size),) = database.execute("SELECT * FROM pragma_page_count, pragma_page_size")
        if mode == "immutable=1" and path.stat().st_size < pages * page_size:
            raise sqlite3.DatabaseError  # SQLite would read the missing end of the last page as zeros

    def span(self) -> tuple[int, int] | None:
        query = "SELECT (SELECT min(timestamp) FROM messages), (SELECT max(timestamp) FROM messages)"
        with suppress(*_MALFORMED), closing(sqlite3.connect(self._address, uri=True)) as database:
            first, last = database.execute(query).fetchone()
            if isinstance(first, int) and isinstance(last, int):
                return first, last
        return None

    def stored(self, wanted: Collection[int]) -> Iterator[Stored]:
        numbers = ",".join(str(number) for number in wanted if isinstance(number, int))
        query = f"""SELECT timestamp, topic_id, data FROM messages
            WHERE +topic_id IN ({numbers}) AND typeof(data) = 'blob' ORDER BY timestamp, id"""
        try:
            with closing(sqlite3.connect(self._address, uri=True)) as database:
                yield from database.execute(query)
        except _MALFORMED:
            self.damaged = True
