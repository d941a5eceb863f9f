"""The largest files that are accepted."""

from pf_localization.limits import *  # noqa: F403

YAML_VALUES = 4_000_000
TEXT_BYTES = 64_000_000
LINE_LENGTH = 4_000_000
TABLE_ROWS = 5_000_000
BAG_RECORD_BYTES = 1_000_000_000
BAG_TOPICS = 65_535
