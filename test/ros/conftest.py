import pytest


@pytest.fixture
def network(tmp_path):
    from ros.harness import Network  # skips the test where there is no ROS

    with Network(tmp_path) as network:
        yield network
