# Every value here is the default; docs/parameters.md lists the rest. A Nav2 parameter file works in its place.
# The wildcard makes it apply under any node name and namespace.
/**:
  ros__parameters:
    # Frames. If there is no base_footprint, the child of the odometry frame is used.
    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_footprint

    # Inputs. Odometry comes from TF where there is any, and else from odom_topic.
    scan_topic: scan
    odom_topic: odom
    map_topic: map

    # With no initial pose, the node finds the robot from its scans.
    set_initial_pose: false
    initial_pose:
      x: 0.0
      y: 0.0
      yaw: 0.0

    # search: relocate a lost robot. none: only report that it is lost.
    recovery_model: search

    # Seconds by which map to odom is dated after its scan.
    transform_tolerance: 1.0
