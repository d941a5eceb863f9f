# The beam model with a particle count that follows the entropy. docs/models.md compares it with the defaults.
# From Bharath Somayajula and Christopher Klammer, "[16-833] Homework 1: Written Report", 2023. Its values are tuned
# for the logs of Wean Hall, at Carnegie Mellon University.
#
# Where the source is unclear:
# - The table of motion parameters has α₂ over all four columns. We read α₁ to α₄.
# - No unit is given. The logs are in centimetres, and σ = 75 makes sense only so. In SI units that is 0.75 m, λ is 50
#   per metre, α₂ is 1 and α₄ is 7.5 × 10⁻⁸. No return is a probability and not a density, so its weight grows by 100.
# - The threshold below which motion is ignored is 10⁻¹⁰ in the listing. The preset updates at any motion.
# - The text swaps "more" and "less" certain once. We follow the formula: falling entropy means fewer particles.
# - Random particles and the restart are proposals with no numbers. The preset leaves them off, and their defaults are
#   ours.
# - In this motion model a step backwards is a negative drive and not two half turns. The direction of a step under
#   1 cm does not count as a turn.
/**:
  ros__parameters:
    robot_model_type: squared
    alpha1: 0.0001
    alpha2: 1.0  # 1e-4 rad^2/cm^2
    alpha3: 0.00075
    alpha4: 0.000000075  # 7.5e-4 cm^2/rad^2

    laser_model_type: beam
    max_beams: 36
    independent_beams: 0.0
    z_hit: 100.0
    z_short: 50.0
    z_max: 5000.0  # 50, scaled as the three densities are in going from per centimetre to per metre
    z_rand: 100000.0
    sigma_hit: 0.75
    lambda_short: 50.0  # 0.5 per centimetre

    particle_count_model: entropy
    min_particles: 50
    max_particles: 1000
    resample_model: low_variance

    # A plain particle filter: it weighs and resamples at every motion, and nothing searches, refines or recovers.
    update_min_d: 0.0
    update_min_a: 0.0
    resample_threshold: 1.0
    lidar_odometry: false
    global_search: false
    refine_pose: false
    skip_unmapped_rays: false
    recovery_model: none
