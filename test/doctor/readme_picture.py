"""Draws the report on a simulated robot with a turned lidar and late stamps, for `make pictures ARGS=doctor.png`."""

import sys
import tempfile
from pathlib import Path

from doctor.browser import chromium
from doctor.patient import Faults, carried, drive, write
from PIL import Image

from pf_localization.cli.main import main
from pf_localization.formats.maps import save_grid
from pf_localization.sim.floor_plan import Box, FloorPlan
from pf_localization.sim.office import OFFICE, ROUTE, START

if __name__ == "__main__":
    moved = [Box(6.2, 1.0, 1.4, 0.7), Box(10.0, 4.2, 0.6, 1.5), Box(0.9, 5.4, 0.7, 1.0)]
    world = FloorPlan([*OFFICE.boxes[:16], *OFFICE.boxes[18:21], *moved])
    records = drive(Faults(mount_yaw=0.12, scan_delay=0.18), route=tuple(ROUTE) * 2, world=world)
    with tempfile.TemporaryDirectory() as name:
        report = Path(name, "report.html")
        save_grid(OFFICE.grid(), grid := Path(name, "office.yaml"))
        bag = write(Path(name, "my_bag"), carried(records, 430, 510))
        main(map(str, ["doctor", bag, "--map", grid, "--initial-pose", *START, "--report", report]))
        chromium(report, "--window-size=1120,1500", "--hide-scrollbars", f"--screenshot={name}/page.png")
        picture = (
            Image.open(f"{name}/page.png")
            .convert("RGB")
            .quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        )
        picture.save(sys.argv[1], optimize=True)
