# Follows docs/install.md on real ROS 2, then runs every test. This workflow has not been run yet.
name: ROS 2

on: [push, pull_request]

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted, lyrical]
    container: ros:${{ matrix.distro }}-ros-base
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/pf_localization
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes python3-pip "ros-$ROS_DISTRO-nav2-map-server" "ros-$ROS_DISTRO-nav2-lifecycle-manager"
          rosdep update --rosdistro "$ROS_DISTRO"
          numpy="numpy==$(python3 -c 'import numpy; print(numpy.__version__)')"
          if [[ $ROS_DISTRO == humble ]]; then
            rosdep install --from-paths src --ignore-src -y
          else
            rosdep install --from-paths src --ignore-src -y --skip-keys python3-numba
            export PIP_BREAK_SYSTEM_PACKAGES=1
            if [[ $ROS_DISTRO == lyrical ]]; then numba="numba>=0.63"; else numba="numba>=0.60,<0.62"; fi
            pip install "$numba" "$numpy"
          fi
          pip install rosbags lz4 "backports.zstd; python_version < '3.14'" "$numpy"
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
      - name: Test
        run: |
          source install/setup.bash
          ros2 run pf_localization pf_localization warm
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
