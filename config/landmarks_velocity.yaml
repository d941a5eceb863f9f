# Anonymous landmarks and a velocity model, from "Particle Localization" (De Rebotti). See docs/models.md.
/**:
  ros__parameters:
    # Add `odom_source: twist` to run from velocities alone.
    robot_model_type: velocity
    velocity_noise_linear: 1.0
    velocity_noise_angular: 1.0

    landmark_model_type: cartesian
    landmark_sigma: 7.0711  # the published 10 over the root of 2, as its exponent lacks the Gaussian's half
    landmark_miss_penalty: 30.0
    landmark_weight: 1.0

    particle_count_model: fixed  # no count is published
    resample_model: low_variance

    # A plain particle filter: it weighs and resamples at every motion, and nothing searches, refines or recovers.
    update_min_d: 0.0
    update_min_a: 0.0
    resample_threshold: 1.0
    global_search: false
    refine_pose: false
    recovery_model: none
