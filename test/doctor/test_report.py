"""The report, as headless Chromium shows it."""

from html.parser import HTMLParser

import numpy as np
import pytest
from doctor.browser import chromium
from doctor.patient import Faults, carried, drive, write
from PIL import Image

from pf_localization import Estimate, Status
from pf_localization.cli.main import main
from pf_localization.doctor.timeline import Timeline
from pf_localization.formats.maps import save_grid
from pf_localization.sim.floor_plan import Box, FloorPlan
from pf_localization.sim.office import OFFICE, START

MARKUP = '<img src=x onerror="document.title=1"><script>document.title=2</script>&amp;'
FAULTS, WORLD = Faults(mount_yaw=0.1), FloorPlan([*OFFICE.boxes[:-1], Box(6.6, 1.0, 1.4, 0.7)])


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of a robot with a turned lidar that is carried off, in a changed room. Its names are markup."""
    folder, records = tmp_path_factory.mktemp("report"), drive(FAULTS, world=WORLD)
    bag = write(folder / "<b>bag", carried(records, 110, 190), frame=MARKUP + "\x1b[2J")
    save_grid(OFFICE.grid(), folder / "<i>.yaml")
    words = ["doctor", bag, "--map", folder / "<i>.yaml", "--initial-pose", *START, "--report", folder / "report.html"]
    assert main(map(str, words)) == 0
    return folder / "report.html"


def test_it_refers_to_nothing_outside_itself(report):
    page = Page(report.read_text("utf-8"))
    links = [value for _, attributes in page.tags for name, value in attributes.items() if name in ("src", "href")]
    assert links and all(link.startswith("data:image/png;") for link in links)
    assert "url(" not in page.text and "@import" not in page.text


def test_names_from_the_bag_stay_text_in_a_browser(report):
    page = Page(chromium(report, "--dump-dom"))
    assert not {"script", "img", "i"} & {tag for tag, _ in page.tags}
    assert f"from base_footprint to {MARKUP}\\x1b[2J to <origin" in page.text and "<b>bag on <i>.yaml" in page.text


def test_a_browser_draws_the_path_the_changes_and_the_relocation(report):
    chromium(report, "--window-size=1120,1400", f"--screenshot={report.with_suffix('.png')}")
    pixels = np.asarray(Image.open(report.with_suffix(".png")).convert("RGB"))
    legend = 60  # pixels of each colour that the legend has, at most
    least = {"#1a7f37": 2000, "#006eff": 200, "#ff5cb8": 100, "#8250df": 40, "#464c56": 5000}
    for colour, count in least.items():
        assert (pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum() > count + legend, colour


def test_a_long_run_is_thinned_and_still_counted_exactly():
    timeline = Timeline()
    for i in range(30_000):
        status = Status.LOST if i % 100 == 51 else Status.TRACKING
        timeline.add(i / 10, 0.05, Estimate(status, (0.0, 0.0, 0.0), np.eye(3), None, 1.0, 1, None), None)
    assert 1000 < len(timeline.moments) <= 3000 and timeline.moments[-1].seconds > 2990 and len(timeline.events) <= 200
    assert timeline.kinds["lost"] == 300 and timeline.share(Status.LOST) == 0.01
