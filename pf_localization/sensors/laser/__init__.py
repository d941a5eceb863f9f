"""A lidar on a grid map: cleaning, weighing, matching, judging and searching."""
