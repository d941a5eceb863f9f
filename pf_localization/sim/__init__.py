"""The simulated Orazio and its world, free of ROS. It shares no ray casting with the filter that it tests."""
