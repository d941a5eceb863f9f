"""The node's resident memory by part: a fresh process takes the node's steps one by one."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path


def resident_megabytes(process: int) -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) * 1024 / 1e6


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sizes = [0.0]

    def report(part: str) -> None:
        sizes.append(resident_megabytes(os.getpid()))
        print(f"    {sizes[-1] - sizes[-2]:6.1f} MB  {part}")

    report("Python")
    import_module("numpy")
    report("NumPy")
    rclpy = import_module("rclpy")
    import_module("pf_localization.ros.localizer.node")
    report("rclpy, the message types and the node's own modules")
    rclpy.init()
    node = rclpy.create_node("memory")
    report("DDS, with one node")
    import_module("numba")
    report("numba and LLVM, imported")
    package = import_module("pf_localization")
    import_module("pf_localization.warm_up").warm_up(package.Settings())
    report("the kernels, and the compiler that loads them")
    office = import_module("pf_localization.sim.office")
    robot = import_module("pf_localization.sim.orazio").Orazio(office.OFFICE, office.START)
    localizer = package.Localizer(office.OFFICE.grid(unknown_outside=True))
    for _ in robot.follow(office.ROUTE):
        localizer.update(robot.odometry, robot.scan())
    report("the office's map, a search and a lap")
    print(f"    {sizes[-1]:6.1f} MB  together; the node's topics, services and threads take the rest")
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
