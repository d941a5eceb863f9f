"""The ROS 2 programs, one a folder. Nothing outside this folder imports ROS."""
