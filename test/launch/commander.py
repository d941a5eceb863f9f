"""A user's script for Nav2's simple commander. Usage: commander.py NAMESPACE X,Y [X,Y ...]"""

import sys
import time

import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator

rclpy.init()
navigator = BasicNavigator(namespace=sys.argv[1])
navigator.waitUntilNav2Active()
for place in sys.argv[2:]:
    goal = PoseStamped()
    goal.header.frame_id = "map"
    goal.pose.position.x, goal.pose.position.y = map(float, place.split(","))
    accepted = navigator.goToPose(goal)
    while accepted and not navigator.isTaskComplete():
        time.sleep(0.1)
    print("goal", place, navigator.getResult().name if accepted else "REJECTED", flush=True)
