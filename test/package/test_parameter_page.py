import re

import yaml

from pf_localization.settings import PARAMETERS
from tools.parameter_page import PAGE, page


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `make docs`"


def test_every_default_can_be_copied_into_a_parameter_file():
    rows = re.findall(r"^\| `(\S+)`†? \| `(.*?)` \|", page(), re.MULTILINE)
    copied = {name: yaml.safe_load(default) for name, default in rows}
    assert copied == {name: parameter.default for name, parameter in PARAMETERS.items()}
    assert all(type(value) is type(PARAMETERS[name].default) for name, value in copied.items())
