<!-- Runs part of a Nav2 behaviour tree only while the robot has a pose to drive by. Without one, that part is halted,
     and pf_localization_nav2_gate gets the robot found. Then the part starts again from its top.

     Copy this into your tree, with the nodes that plan and follow a path in place of YourTree. Keep what must run only
     once, such as undocking, outside it. docs/nav2.md has the rest.

     As it stands, it is for Jazzy. On Humble, delete error_code_id and each UnsetBlackboard.
     From Kilted on, add error_msg="{follow_path_error_msg}" to Spin, and the goal's result also has the reason. -->
<ReactiveSequence name="OnlyWhileLocalized">
  <ReactiveFallback>
    <!-- No stock condition reads a string, so the gate says "charging" for "open". -->
    <IsBatteryCharging name="IsLocalized" battery_topic="localization_gate"/>
    <Sequence>
      <!-- An error of the planner, from a wrong pose, would hide the gate's in the goal's result. -->
      <UnsetBlackboard key="compute_path_error_code"/>
      <!-- This does not spin. It calls the gate, which stands, looks around, and fails if the robot is not found. -->
      <Spin name="FindRobot" server_name="find_robot" server_timeout="2000" is_recovery="false"
            error_code_id="{follow_path_error_code}"/>
    </Sequence>
  </ReactiveFallback>
  <Sequence>
    <!-- The last path may start from a place where the robot no longer is. -->
    <UnsetBlackboard key="path"/>
    <YourTree/>
  </Sequence>
</ReactiveSequence>
