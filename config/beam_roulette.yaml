# The beam model with roulette-wheel resampling. docs/models.md compares it with the defaults.
# From Miroslav Kulich, Gaël Écorchard and Karel Košnar, "B3M33MKR Particle Filter", Czech Technical University, 2017.
#
# Where the source is unclear:
# - No values are published, so these are ours.
# - `sample(b)` is not defined. We take b as the deviation, which has the unit of the motion.
# - In this motion model a step backwards is a negative drive and not two half turns. The direction of a step under
#   1 cm does not count as a turn.
/**:
  ros__parameters:
    robot_model_type: absolute
    alpha1: 0.2
    alpha2: 0.1
    alpha3: 0.2
    alpha4: 0.05

    laser_model_type: beam
    max_beams: 30
    independent_beams: 0.0
    z_hit: 0.7
    z_short: 0.1
    z_max: 0.05
    z_rand: 0.15
    sigma_hit: 0.3
    lambda_short: 0.5

    particle_count_model: fixed
    max_particles: 2000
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
