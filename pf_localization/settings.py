"""The one table of parameters. It drives validation, the node's declarations, `--set` and docs/parameters.md."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.parameter import Parameter, Value


def _row(group: str, default: Value, description: str, *bounds: float, **more: Any) -> Any:
    """`more` takes the other fields of Parameter; `name` only where ROS spells it with a dot."""
    more.update(zip(("low", "high"), bounds, strict=False))
    return field(default=default, metadata={"group": group, "description": description, **more})


_wiring = partial(_row, "Frames, topics and files", live=False)
_sensor = partial(_row, "Sensors", live=False)
_start = partial(_row, "Initial and saved pose")
_node = partial(_row, "The node")
_filter = partial(_row, "The filter")
_motion = partial(_row, "Motion")
_laser = partial(_row, "Laser")
_landmark = partial(_row, "Landmarks")
_recovery = partial(_row, "Search and recovery")
_ANYWHERE = (-limits.COORDINATE, limits.COORDINATE)
_MOTION_ALIASES = {  # as Nav2, Beluga and ROS 1 spell them
    "nav2_amcl::differentialmotionmodel": "differential",
    "nav2_amcl::omnimotionmodel": "omnidirectional",
    "differential_drive": "differential",
    "omnidirectional_drive": "omnidirectional",
    "diff": "differential",
    "diff-corrected": "differential",
    "omni": "omnidirectional",
    "omni-corrected": "omnidirectional",
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every parameter, by the name that the node uses. Lengths are in metres and angles in radians."""

    global_frame_id: str = _wiring("map", "The map's frame")
    odom_frame_id: str = _wiring("odom", "The odometry frame")
    base_frame_id: str = _wiring("base_footprint", "The robot's frame; if absent, the odometry frame's child is used")
    scan_topic: str = _wiring("scan", "LaserScan input; several lidars may share it")
    extra_scan_topics: str = _wiring("", "Further LaserScan inputs, separated by commas")
    cloud_topics: str = _wiring("", "PointCloud2 inputs, separated by commas")
    landmarks_topic: str = _wiring("landmarks", "PoseArray input of anonymous landmarks, in the sensor's frame")
    fix_topics: str = _wiring(
        "", "Absolute fixes, separated by commas: PoseWithCovarianceStamped, Odometry or NavSatFix"
    )
    odom_topic: str = _wiring("odom", "Odometry input; with odom_source lidar, the output")
    odom_source: str = _wiring(
        "auto",
        "auto prefers TF to the topic, twist integrates the topic's velocities, and lidar needs no odometry",
        choices=("auto", "tf", "topic", "twist", "lidar"),
    )
    map_topic: str = _wiring("map", "OccupancyGrid input")
    map_file: str = _wiring("", "A map to load in place of map_topic")
    landmark_map_file: str = _wiring("", "A landmark map to load: CSV, YAML or g2o")

    sensor_mount_x: float = _sensor(0.0, "The sensor's place where TF has none", -100, 100, name="sensor_mount.x")
    sensor_mount_y: float = _sensor(0.0, "To the left", -100, 100, name="sensor_mount.y")
    sensor_mount_z: float = _sensor(0.0, "Upwards", -100, 100, name="sensor_mount.z")
    sensor_mount_roll: float = _sensor(0.0, "As in a URDF; 3.1416 is upside down", -7, 7, name="sensor_mount.roll")
    sensor_mount_pitch: float = _sensor(0.0, "Positive looks down", -7, 7, name="sensor_mount.pitch")
    sensor_mount_yaw: float = _sensor(0.0, "The sensor's heading", -7, 7, name="sensor_mount.yaw")
    sensor_mount_override: bool = _sensor(False, "Use all six even where TF has a mount", name="sensor_mount.override")
    sensor_mount_frame: str = _sensor("", "Apply them to this sensor frame alone", name="sensor_mount.frame")
    scan_delay: float = _sensor(0.0, "Seconds by which the stamps of scans and clouds are late", -5, 5)
    cloud_min_height: float = _sensor(0.15, "A cloud's points count from this far above the ground", -100, 100)
    cloud_max_height: float = _sensor(1.5, "And up to this height", -100, 100)
    cloud_find_ground: bool = _sensor(True, "Find the ground in each cloud; false measures heights from the base")
    reflector_intensity: float = _sensor(0.0, "Rays this bright are sightings of landmarks; 0 is off", 0, 1e9)
    map_origin_latitude: float = _sensor(
        0.0, "NavSatFix: degrees north, of the map frame's origin", -90, 90, name="map_origin.latitude"
    )
    map_origin_longitude: float = _sensor(0.0, "And degrees east", -180, 180, name="map_origin.longitude")
    map_origin_yaw: float = _sensor(0.0, "From east to the map's x axis, anticlockwise", -7, 7, name="map_origin.yaw")

    set_initial_pose: bool = _start(False, "Start at initial_pose instead of searching")
    initial_pose_x: float = _start(0.0, "Where the base starts in the map", *_ANYWHERE, name="initial_pose.x")
    initial_pose_y: float = _start(0.0, "Where the base starts in the map", *_ANYWHERE, name="initial_pose.y")
    initial_pose_yaw: float = _start(0.0, "The base's heading at the start", -1e3, 1e3, name="initial_pose.yaw")
    always_reset_initial_pose: bool = _start(False, "Forget the last pose at each configure")
    initialize_at_saved_pose: bool = _start(False, "Start at the saved pose, unless set_initial_pose is true")
    saved_pose_filepath: str = _start("/tmp/amcl_saved_pose", "Where the pose is saved")
    save_pose_rate: float = _start(0.5, "How often a trusted pose is saved, in Hz; 0 or less never saves", -1e3, 1e3)

    tf_broadcast: bool = _node(True, "Publish map to odom")
    tf_broadcast_guess: bool = _node(False, "Publish it from the best guess before any pose is given or found")
    tf_publish_rate: float = _node(0.0, "Publish it at this rate in Hz; 0 is with each reading", 0, 200, live=False)
    transform_tolerance: float = _node(1.0, "How far map to odom is dated after its scan, in seconds", 0, 1e3)
    first_map_only: bool = _node(False, "Ignore every map after the first")
    autostart_node: bool = _node(False, "Activate at once, without looking for a lifecycle manager", live=False)
    bond_heartbeat_period: float = _node(
        0.1, "Seconds between heartbeats; 0 or less has no bond", -1e3, 1e3, live=False
    )

    min_particles: int = _filter(500, "The fewest particles", 1, limits.PARTICLES)
    max_particles: int = _filter(2000, "The most particles", 1, limits.PARTICLES)
    particle_count_model: str = _filter(
        "kld", "How the count moves between those bounds", choices=("kld", "fixed", "entropy", "decay")
    )
    pf_err: float = _filter(0.005, "kld: the error allowed between the particles and the belief", 1e-6, 1)
    pf_z: float = _filter(0.99, "kld: the normal quantile of the confidence in that bound", 0, 10)
    particle_decay: float = _filter(0.02, "decay: the share of particles dropped at each update", 0, 1)
    resample_model: str = _filter("low_variance", "How particles are drawn", choices=("low_variance", "multinomial"))
    resample_threshold: float = _filter(0.5, "Resample when the effective share of particles is at most this", 0, 1)
    resample_interval: int = _filter(1, "The fewest updates between two resamplings", 1, 1e6)
    update_min_d: float = _filter(0.1, "Travel after which a reading weighs the particles", 0, 1e3)
    update_min_a: float = _filter(0.1, "Turn after which a reading weighs the particles", 0, 1e3)
    refine_pose: bool = _filter(True, "Refine the estimate by scan matching")
    random_seed: int = _filter(
        -1, "Seeds all random draws; negative is a new seed each run", -(2**53), 2**53, live=False
    )
    threads: int = _filter(1, "Threads for clouds of 20,000 particles or more; the result is the same", 1, 64)

    robot_model_type: str = _motion(
        "differential",
        "The motion model; Nav2's two plugin names are accepted too",
        choices=("differential", "omnidirectional", "squared", "absolute", "additive", "velocity"),
        aliases=tuple(_MOTION_ALIASES.items()),
    )
    alpha1: float = _motion(0.04, "Rotation noise from rotation", 0, 1e3)
    alpha2: float = _motion(0.04, "Rotation noise from translation", 0, 1e3)
    alpha3: float = _motion(0.015, "Translation noise from translation", 0, 1e3)
    alpha4: float = _motion(0.01, "Translation noise from rotation", 0, 1e3)
    alpha5: float = _motion(0.015, "omnidirectional: sideways noise from translation", 0, 1e3)
    lidar_odometry: bool = _motion(True, "Match scans to each other to measure the motion; false uses the wheels alone")
    adapt_motion_noise: bool = _motion(True, "differential, omnidirectional: scale the alphas to the odometry's errors")
    proportional_noise: float = _motion(0.05, "additive: deviation as a share of the motion", 0, 1e3)
    additive_noise_xy: float = _motion(0.02, "additive: deviation of x and y at each update", 0, 1e3)
    additive_noise_yaw: float = _motion(0.02, "additive: deviation of the heading at each update", 0, 1e3)
    velocity_noise_linear: float = _motion(1.0, "velocity: width of the uniform noise as a share of the travel", 0, 1e3)
    velocity_noise_angular: float = _motion(1.0, "velocity: width of the uniform noise as a share of the turn", 0, 1e3)

    laser_model_type: str = _laser(
        "likelihood_field",
        "The laser model; both likelihood fields multiply their rays' likelihoods",
        choices=("likelihood_field", "likelihood_field_prob", "beam"),
    )
    max_beams: int = _laser(60, "The most rays that weigh a particle", 1, limits.BEAMS)
    independent_beams: float = _laser(
        12.0, "The most rays that a scan counts as, fewer on a smeared map; 0 counts every ray in full", 0, 1e5
    )
    laser_min_range: float = _laser(-1.0, "Shorter readings are left out; 0 or less uses the scan's limit", -1e6, 1e6)
    laser_max_range: float = _laser(100.0, "Longer readings are no return; 0 or less uses the scan's limit", -1e6, 1e6)
    laser_likelihood_max_dist: float = _laser(2.0, "Distances from a wall are capped at this", 1e-3, 1e3)
    sigma_hit: float = _laser(0.1, "Deviation of a ray that hits a mapped wall", 1e-3, 1e3)
    z_hit: float = _laser(0.8, "Weight of a hit", 0, 1e9)
    z_rand: float = _laser(0.2, "Weight of a random reading", 0, 1e9)
    z_short: float = _laser(0.05, "beam, discount_short_rays: weight of a ray cut short", 0, 1e9)
    z_max: float = _laser(0.05, "beam: weight of no return", 0, 1e9)
    lambda_short: float = _laser(0.1, "beam, discount_short_rays: how fast short rays get rarer, per metre", 1e-6, 1e3)
    skip_unmapped_rays: bool = _laser(
        True, "Leave out rays that end on people, or far from the walls of a trusted pose"
    )
    unknown_cells_uniform: bool = _laser(False, "Likelihood field: a ray that ends in an unknown cell is uninformative")
    reject_blocked_particles: bool = _laser(False, "Particles in a wall or off the map get no weight")
    discount_short_rays: bool = _laser(False, "Likelihood field: discount rays that an unmapped object cuts short")
    deskew: bool = _laser(True, "Correct each ray for the motion during the sweep")

    landmark_model_type: str = _landmark(
        "range_bearing", "The noise of a sighting", choices=("range_bearing", "cartesian")
    )
    landmark_sigma_range: float = _landmark(0.1, "range_bearing: deviation of the range", 1e-3, 1e3)
    landmark_sigma_range_share: float = _landmark(0.05, "range_bearing: and this share of the range on top", 0, 1)
    landmark_sigma_bearing: float = _landmark(0.025, "range_bearing: deviation of the bearing", 1e-4, 3)
    landmark_sigma: float = _landmark(0.1, "cartesian: deviation of x and of y", 1e-3, 1e3)
    landmark_miss_penalty: float = _landmark(4.0, "Log-likelihood that a sighting with no match costs", 0.1, 1e3)
    landmark_weight: float = _landmark(0.15, "What a message counts as when it repeats the last view", 1e-3, 1)

    global_search: bool = _recovery(True, "With no pose, match readings to the whole map; false only spreads particles")
    recovery_model: str = _recovery(
        "search",
        "How a lost pose is recovered; none keeps the status and never relocates",
        choices=("search", "none", "random_share", "restart", "averages"),
    )
    recovery_random_share: float = _recovery(
        0.3, "random_share: the share of particles drawn anew at each update", 0, 1
    )
    recovery_restart_ratio: float = _recovery(
        0.5, "restart: spread anew below this share of the usual likelihood", 0, 1
    )
    recovery_alpha_slow: float = _recovery(0.001, "averages: the rate of the slow average", 0, 1)
    recovery_alpha_fast: float = _recovery(0.1, "averages: the rate of the fast average", 0, 1)

    def __post_init__(self) -> None:
        for parameter in PARAMETERS.values():
            object.__setattr__(self, parameter.attribute, parameter.check(getattr(self, parameter.attribute)))
        if self.min_particles > self.max_particles:
            raise InputError(
                f"parameter min_particles ({self.min_particles}) is over max_particles ({self.max_particles})"
            )
        if self.cloud_min_height >= self.cloud_max_height:
            raise InputError(
                f"parameter cloud_min_height ({self.cloud_min_height:g}) must be under cloud_max_height "
                f"({self.cloud_max_height:g})"
            )
        if self.z_hit + self.z_rand == 0:
            raise InputError("parameters z_hit and z_rand cannot both be 0")


_ROWS = (Parameter(**{"name": row.name, "default": row.default, **row.metadata}) for row in fields(Settings))
PARAMETERS = {parameter.name: parameter for parameter in _ROWS}
