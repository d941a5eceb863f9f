"""A user's script for Nav2's simple commander. SIGUSR1 cancels its goal."""

import argparse
import signal
import time

import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator

parser = argparse.ArgumentParser()
parser.add_argument("--namespace", default="")
parser.add_argument("--no-pose", action="store_true", help="do not send the map's origin as the initial pose")
parser.add_argument("places", nargs="+", metavar="X,Y")
options = parser.parse_args()
cancels = []
signal.signal(signal.SIGUSR1, lambda *_: cancels.append(True))

rclpy.init()
navigator = BasicNavigator(namespace=options.namespace)
navigator.waitUntilNav2Active(localizer="robot_localization" if options.no_pose else "amcl")
for place in options.places:
    goal = PoseStamped()
    goal.header.frame_id = "map"
    goal.pose.position.x, goal.pose.position.y = map(float, place.split(","))
    if not navigator.goToPose(goal):
        print("goal", place, "REJECTED", flush=True)
        continue
    while not navigator.isTaskComplete():
        if cancels and cancels.pop():
            navigator.cancelTask()
        time.sleep(0.1)
    error_code = getattr(navigator.result_future.result().result, "error_code", "")
    print("goal", place, navigator.getResult().name, error_code, flush=True)
