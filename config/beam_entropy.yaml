# The beam model with a particle count that follows the entropy, from "[16-833] Homework 1: Written Report"
# (Somayajula and Klammer). Its values are in centimetres and tuned for Wean Hall. See docs/models.md.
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
    global_search: false
    refine_pose: false
    skip_unmapped_rays: false
    recovery_model: none
