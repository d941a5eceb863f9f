"""The largest inputs that are accepted. Each is checked before memory is allocated for the input."""

from pf_localization.errors import InputError

MAP_CELLS = 400_000_000
MAP_SIDE = 100_000  # cells
BEAMS = 100_000  # in one scan
CLOUD_POINTS = 4_000_000  # in one PointCloud2
CLOUD_BYTES = 256_000_000  # in one, and in all of one sensor's that wait for odometry
PARTICLES = 2_000_000
LANDMARKS = 1_000_000
SIGHTINGS = 1_000  # in one message
COORDINATE = 1e8  # metres; UTM northings reach 1e7
RANGE = 1e3  # metres; a longer reading counts as no return
FIX_VARIANCE = 1e8  # m²; drivers write up to this much for a fix of no use
WAITING_READINGS = 50  # per sensor, while their odometry has not arrived
YAML_BYTES = 16_000_000
YAML_DEPTH = 50
YAML_VALUES = 1_000_000  # with aliases expanded
TEXT_BYTES = 64_000_000  # a text file that is read whole, after unzipping
LINE_LENGTH = 4_000_000  # characters in one line of text
PACKED_LINES = 2_000_000  # in a compressed text file, unless it has as many bytes
TABLE_ROWS = 5_000_000
BAG_RECORD_BYTES = 1_000_000_000  # one chunk or message, after decompression
BAG_TOPICS = 65_535
ARCHIVE_FILES = 100_000
EXPANSION = 1_000  # times a packed file's size, once past BAG_RECORD_BYTES or TEXT_BYTES; real ones shrink tenfold


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} is over the limit of {limit:,}")
