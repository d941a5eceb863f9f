# Anonymous landmarks with Cartesian noise, and a velocity model. docs/models.md compares it with the defaults.
# From Lorenzo De Rebotti, "Particle Localization", Sapienza University of Rome.
#
# Where the source is unclear:
# - The exponent of the likelihood has no factor ½. Our `cartesian` model is the proper Gaussian, so the published σ of
#   10 becomes 10 / √2 = 7.07. The miss penalty of 30 is unchanged.
# - The noise widths a₁ and a₂ have no stated value. Its code uses the speeds themselves, which makes both 1.
# - The transition has no sideways motion, as it covers one control. An update here may span many, so the sideways part
#   of the step is kept, and scaled with the travel.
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
    lidar_odometry: false
    global_search: false
    refine_pose: false
    recovery_model: none
