"""Orazio's size in metres. These are our own choice, and the URDF and the Gazebo model have the same."""

WHEEL_RADIUS = 0.05
WHEEL_SEPARATION = 0.3
RADIUS = 0.18  # of a circle around the middle of the axle that holds the whole robot
LIDAR_X, LIDAR_Z = 0.08, 0.2  # from base_footprint, which is on the floor under the middle of the axle
CAMERA_X, CAMERA_Z = 0.12, 0.14
