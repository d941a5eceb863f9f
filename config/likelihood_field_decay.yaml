# A wide likelihood field with a particle count that decays. docs/models.md compares it with the defaults.
# From Sen Hu, Xiang Liu and Yujia Liu, "CS8803: STR, Lab 1: Robot Localization", 2015. Its values are tuned for the
# logs of Wean Hall, at Carnegie Mellon University.
#
# Where the source is unclear:
# - The same ε appears in several terms, but the text calls them independent. Each is drawn on its own.
# - σ is called a variance in one place and a deviation in another, with no unit. We take deviations, in metres and
#   radians, which fits the remark that σ = 2 is large.
# - z_max is a weight of 0.05 in the table, but divides z_rand in the product. We follow both as printed, which gives a
#   floor of 4 and the slow convergence that the report describes. Our `z_hit` is the height of the Gaussian, so 0.75
#   becomes 0.75 / (σ√2π) = 0.1496.
# - The uniform density 1 / z_max for unknown cells must mean the sensor's reach. `unknown_cells_uniform` spreads the
#   field's own curve evenly over the reach. An unknown cell within two cells of a wall counts as that wall's, since
#   noisy hits end there.
# - Dynamic objects get no formula. With `discount_short_rays`, a ray that stops before the first wall has at least the
#   weight `z_short` · exp(−`lambda_short` · range) in place of its hit term, and never more than a hit.
# - Unknown cells, dynamic objects and the 30% of random particles are future work there, so the preset leaves them off.
/**:
  ros__parameters:
    robot_model_type: additive
    proportional_noise: 0.05
    additive_noise_xy: 0.02
    additive_noise_yaw: 0.02

    laser_model_type: likelihood_field
    max_beams: 180
    independent_beams: 0.0
    sigma_hit: 2.0
    z_hit: 0.1496  # 0.75 times the peak of the Gaussian's density
    z_rand: 4.0  # 0.20 / 0.05
    laser_likelihood_max_dist: 25.0
    reject_blocked_particles: true

    particle_count_model: decay
    particle_decay: 0.02
    min_particles: 1000
    max_particles: 10000
    resample_model: multinomial

    # A plain particle filter: it weighs and resamples at every motion, and nothing searches, refines or recovers.
    update_min_d: 0.0
    update_min_a: 0.0
    resample_threshold: 1.0
    lidar_odometry: false
    global_search: false
    refine_pose: false
    skip_unmapped_rays: false
    recovery_model: none
