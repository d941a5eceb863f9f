# What version 0.1.0 (commit fbdafb4) offers. It is a promise: nothing here is ever changed or taken out.

names: [Estimate, GridMap, InputError, LandmarkMap, Localizer, Scan, Settings, Sightings, Status, load_map]

# `name=` has a default, and what follows a * is given by keyword.
calls:
  Estimate: status pose covariance map_from_odom fit particles update_ms
  GridMap: cells resolution origin=
  LandmarkMap: points
  Localizer: '*maps settings= executor='
  Scan: ranges angle_min angle_increment * range_min= range_max= mount= sweep= stamp= sensor=
  Sightings: points * mount= stamp= sensor=
  load_map: path
  Localizer.update: odom_from_base reading
  Localizer.set_pose: map_from_base covariance= odom_from_base=
  Localizer.search: ''
  Localizer.request_update: ''
  Localizer.configure: settings
  Localizer.continue_from: other
  Localizer.particles: ''

# Values that are accepted: each choice, or the two ends of the range.
parameters:
  global_frame_id: [map]
  odom_frame_id: [odom]
  base_frame_id: [base_footprint]
  scan_topic: [scan]
  extra_scan_topics: ['']
  landmarks_topic: [landmarks]
  odom_topic: [odom]
  odom_source: [auto, tf, topic, twist]
  map_topic: [map]
  map_file: ['']
  landmark_map_file: ['']
  sensor_mount.x: [-100.0, 100.0]
  sensor_mount.y: [-100.0, 100.0]
  sensor_mount.yaw: [-7.0, 7.0]
  set_initial_pose: [true, false]
  initial_pose.x: [-100000000.0, 100000000.0]
  initial_pose.y: [-100000000.0, 100000000.0]
  initial_pose.yaw: [-1000.0, 1000.0]
  always_reset_initial_pose: [true, false]
  initialize_at_saved_pose: [true, false]
  saved_pose_filepath: [/tmp/amcl_saved_pose]
  save_pose_rate: [-1000.0, 1000.0]
  tf_broadcast: [true, false]
  transform_tolerance: [0.0, 1000.0]
  first_map_only: [true, false]
  autostart_node: [true, false]
  bond_heartbeat_period: [-1000.0, 1000.0]
  min_particles: [1, 2000000]
  max_particles: [1, 2000000]
  particle_count_model: [kld, fixed, entropy, decay]
  pf_err: [1.0e-06, 1.0]
  pf_z: [0.0, 10.0]
  particle_decay: [0.0, 1.0]
  resample_model: [low_variance, multinomial]
  resample_threshold: [0.0, 1.0]
  resample_interval: [1, 1000000]
  update_min_d: [0.0, 1000.0]
  update_min_a: [0.0, 1000.0]
  refine_pose: [true, false]
  random_seed: [-9007199254740992, 9007199254740992]
  threads: [1, 64]
  robot_model_type: [differential, omnidirectional, squared, absolute, additive, velocity]
  alpha1: [0.0, 1000.0]
  alpha2: [0.0, 1000.0]
  alpha3: [0.0, 1000.0]
  alpha4: [0.0, 1000.0]
  alpha5: [0.0, 1000.0]
  adapt_motion_noise: [true, false]
  proportional_noise: [0.0, 1000.0]
  additive_noise_xy: [0.0, 1000.0]
  additive_noise_yaw: [0.0, 1000.0]
  velocity_noise_linear: [0.0, 1000.0]
  velocity_noise_angular: [0.0, 1000.0]
  laser_model_type: [likelihood_field, likelihood_field_prob, beam]
  max_beams: [1, 100000]
  independent_beams: [0.0, 100000.0]
  laser_min_range: [-1000000.0, 1000000.0]
  laser_max_range: [-1000000.0, 1000000.0]
  laser_likelihood_max_dist: [0.001, 1000.0]
  sigma_hit: [0.001, 1000.0]
  z_hit: [0.0, 1000000000.0]
  z_rand: [0.0, 1000000000.0]
  z_short: [0.0, 1000000000.0]
  z_max: [0.0, 1000000000.0]
  lambda_short: [1.0e-06, 1000.0]
  skip_unmapped_rays: [true, false]
  unknown_cells_uniform: [true, false]
  reject_blocked_particles: [true, false]
  discount_short_rays: [true, false]
  deskew: [true, false]
  landmark_model_type: [range_bearing, cartesian]
  landmark_sigma_range: [0.001, 1000.0]
  landmark_sigma_range_share: [0.0, 1.0]
  landmark_sigma_bearing: [0.0001, 3.0]
  landmark_sigma: [0.001, 1000.0]
  landmark_miss_penalty: [0.1, 1000.0]
  landmark_weight: [0.001, 1.0]
  global_search: [true, false]
  recovery_model: [search, none, random_share, restart, averages]
  recovery_random_share: [0.0, 1.0]
  recovery_restart_ratio: [0.0, 1.0]
  recovery_alpha_slow: [0.0, 1.0]
  recovery_alpha_fast: [0.0, 1.0]

flags:
  replay: [--initial-pose, --map, --output, --params, --plot, --reference, --seed, --set, --tum, --video]
  warm: []
  maze: [--moves, --particles, --readings, --resample, --seed, --steps]
  motion: [--output, --params, --seed, --set, --side, --step]

launch_arguments:
  bag: [map, landmarks, params_file, namespace, rviz, bag, rate]
  gazebo: [params_file, rviz, map, waypoints, gui]
  localization: [map, landmarks, params_file, namespace, use_sim_time, rviz]
  nav2_localization: [namespace, use_sim_time, params_file, map, autostart, use_respawn, log_level, use_composition, use_intra_process_comms,
    container_name]
  orazio: [map, landmarks, waypoints, params_file, namespace, use_sim_time, rviz, urdf, base_frame, laser_frame]
  simulator: [params_file, namespace, use_sim_time, rviz, map, landmarks, waypoints, rate]

nodes:
  localizer:
    name: pf_localization
    publishes:
      /amcl_pose: geometry_msgs/msg/PoseWithCovarianceStamped
      /bond: bond/msg/Status
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      /landmark_map: visualization_msgs/msg/MarkerArray
      /localization_status: std_msgs/msg/String
      /map: nav_msgs/msg/OccupancyGrid
      /particle_cloud: nav2_msgs/msg/ParticleCloud
      /particlecloud: geometry_msgs/msg/PoseArray
      /pf_localization/transition_event: lifecycle_msgs/msg/TransitionEvent
      /tf: tf2_msgs/msg/TFMessage
    subscribes:
      /initialpose: geometry_msgs/msg/PoseWithCovarianceStamped
      /landmarks: geometry_msgs/msg/PoseArray
      /odom: nav_msgs/msg/Odometry
      /scan: sensor_msgs/msg/LaserScan
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
    serves:
      /pf_localization/change_state: lifecycle_msgs/srv/ChangeState
      /pf_localization/get_available_states: lifecycle_msgs/srv/GetAvailableStates
      /pf_localization/get_available_transitions: lifecycle_msgs/srv/GetAvailableTransitions
      /pf_localization/get_state: lifecycle_msgs/srv/GetState
      /pf_localization/get_transition_graph: lifecycle_msgs/srv/GetAvailableTransitions
      /reinitialize_global_localization: std_srvs/srv/Empty
      /request_nomotion_update: std_srvs/srv/Empty
      /set_initial_pose: nav2_msgs/srv/SetInitialPose
    parameters: [use_sim_time, do_beamskip, beam_skip_distance, beam_skip_threshold, beam_skip_error_threshold, freespace_downsampling,
      initial_pose.z, allow_parameter_qos_overrides, introspection_mode, enable_lifecycle_services]
  simulator:
    name: pf_localization_simulator
    publishes:
      /landmarks: geometry_msgs/msg/PoseArray
      /odom: nav_msgs/msg/Odometry
      /scan: sensor_msgs/msg/LaserScan
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
      /true_pose: geometry_msgs/msg/PoseStamped
    subscribes:
      /cmd_vel: geometry_msgs/msg/Twist
      /kidnap: geometry_msgs/msg/PoseStamped
    serves: {}
    parameters: [use_sim_time, random_seed, odometry, clock_rate, start.x, start.y, start.yaw, enable_stamped_cmd_vel]
  driver:
    name: pf_localization_driver
    publishes:
      /cmd_vel: geometry_msgs/msg/Twist
      /driver_status: std_msgs/msg/String
      /route: nav_msgs/msg/Path
    subscribes:
      /goal_pose: geometry_msgs/msg/PoseStamped
      /localization_status: std_msgs/msg/String
      /odom: nav_msgs/msg/Odometry
      /scan: sensor_msgs/msg/LaserScan
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
    serves: {}
    parameters: [use_sim_time, waypoints_file, enable_stamped_cmd_vel, max_speed, max_turn_rate, max_acceleration, max_turn_acceleration,
      goal_tolerance, yaw_tolerance, robot_radius, stop_distance, input_timeout, settle_search, global_frame_id,
      odom_frame_id, base_frame_id, scan_topic, extra_scan_topics, odom_topic, odom_source, sensor_mount.x,
      sensor_mount.y, sensor_mount.yaw]

csv_columns: [stamp, x, y, yaw, status, var_x, cov_xy, var_y, var_yaw, particles, update_ms]

saved_pose: |
  timestamp: 1700000012.500000000
  frame_id: map
  x: 1.250000
  y: -2.000000
  z: 0.000000
  yaw: 0.500000
