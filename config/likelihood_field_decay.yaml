# A wide likelihood field with a particle count that decays, from "CS8803: STR, Lab 1: Robot Localization"
# (Hu, Liu and Liu). Its values are tuned for Wean Hall. See docs/models.md.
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
    global_search: false
    refine_pose: false
    skip_unmapped_rays: false
    recovery_model: none
