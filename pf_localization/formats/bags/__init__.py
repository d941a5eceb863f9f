"""ROS 1 and ROS 2 bags, read without ROS.

The containers are read here, not by a library, because a bag that lost its end has no index, and the libraries
need one.
"""
