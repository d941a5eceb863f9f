"""Nav2's behaviour trees: finds them, and puts them inside config/wait_for_tracking.xml."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from pf_localization.errors import InputError
from pf_localization.formats.source import FileError, as_path
from pf_localization.formats.text import read_text
from pf_localization.ros.launching.description import read_xml, shared_file

STOCK_TREES = {
    "default_nav_to_pose_bt_xml": "navigate_to_pose_w_replanning_and_recovery.xml",
    "default_nav_through_poses_bt_xml": "navigate_through_poses_w_replanning_and_recovery.xml",
}


class Tree:
    """One that a parameter of bt_navigator names: by its file, or from Lyrical on by its ID in one of the folders."""

    def __init__(self, name: str, folders: Iterable[str] = ()) -> None:
        is_file = name.endswith(".xml") or as_path(name).is_file()
        self._path = as_path(name) if is_file else _file_with(name, [*map(as_path, folders), stock_folder()])
        self._id = None if is_file else name

    @property
    def is_stock(self) -> bool:
        """Whether it is one of Nav2's own trees for going to a goal, which can start again at any moment."""
        return self._path.name.startswith("nav") and self._path.parent.resolve() == stock_folder().resolve()

    @property
    def waits(self) -> bool:
        """Whether its owner has put the piece in it."""
        return _has_the_piece(self._path, set())

    def wrapped(self) -> str:
        """The text of its file, with the tree inside the piece."""
        root = read_xml(str(self._path))
        name = self._id or root.get("main_tree_to_execute")
        mains = [tree for tree in root.findall("BehaviorTree") if name in (None, tree.get("ID"))]
        if len(mains) != 1 or len(mains[0]) != 1:
            raise FileError(self._path, "it has no one main BehaviorTree to hold back; set wait_for_tracking:=stock")
        if self._id:
            root.set("main_tree_to_execute", self._id)
        main = mains[0]
        piece = _piece_for_this_release()
        piece[-1][-1] = main[0]
        main[0] = piece
        for included in root.findall("include"):  # the new file lies elsewhere
            if "ros_pkg" not in included.attrib:
                included.set("path", str(_included_path(self._path, included)))
        return ElementTree.tostring(root, encoding="unicode")


def stock_folder() -> Path:
    return Path(shared_file("behavior_trees", package="nav2_bt_navigator"))


def _has_the_piece(path: Path, visited: set[Path]) -> bool:
    """In that file or in one that it includes. A file that cannot be read is Nav2's to refuse."""
    visited.add(path.resolve())
    try:
        root = read_xml(str(path))
        included = [_included_path(path, element) for element in root.findall("include")]
    except InputError:
        return False
    if any(element.get("battery_topic", "").endswith("localization_gate") for element in root.iter()):
        return True
    return any(_has_the_piece(other, visited) for other in included if other.resolve() not in visited)


def _included_path(including: Path, element: ElementTree.Element) -> Path:
    package = element.get("ros_pkg")
    folder = Path(shared_file(package=package)) if package else including.absolute().parent
    return folder / element.get("path", "")


def _file_with(tree_id: str, folders: list[Path]) -> Path:
    for path in (path for folder in folders for path in sorted(folder.glob("*.xml"))):
        try:
            if any(tree.get("ID") == tree_id for tree in read_xml(str(path)).findall("BehaviorTree")):
                return path
        except InputError:
            continue  # Nav2 skips a broken file too
    raise InputError(f"the behaviour tree '{tree_id}' is neither a file nor an ID in bt_search_directories")


def _piece_for_this_release() -> ElementTree.Element:
    """A tree with a port or a node that its release lacks is refused. The stock tree shows what this one has."""
    stock = read_text(stock_folder() / STOCK_TREES["default_nav_to_pose_bt_xml"])
    piece = read_xml(shared_file("config", "wait_for_tracking.xml"))
    (find_robot,) = piece.iter("Spin")
    if "error_code_id" not in stock:
        del find_robot.attrib["error_code_id"]
    if "error_msg" in stock:
        find_robot.set("error_msg", "{follow_path_error_msg}")
    if "BTCPP_format" not in stock:
        for sequence in list(piece.iter("Sequence")):
            sequence[:] = [child for child in sequence if child.tag != "UnsetBlackboard"]
    return piece
