<!-- Holds a Nav2 behaviour tree while the localizer is not `tracking`, and then starts it again with the same goal.
     nav2.launch.py does this to your trees. By hand: put a tree's top node in place of YourTree, and run
     pf_localization_nav2_gate, which reports `tracking` as "charging" because no stock condition reads a string. -->
<ReactiveSequence name="OnlyWhileTracking">
  <Fallback>
    <IsBatteryCharging name="IsTracking" battery_topic="localization_gate"/>
    <Sequence name="WaitForTracking">
      <Inverter>
        <KeepRunningUntilFailure>
          <Inverter>
            <IsBatteryCharging name="IsTrackingAgain" battery_topic="localization_gate"/>
          </Inverter>
        </KeepRunningUntilFailure>
      </Inverter>
      <!-- The costmaps hold obstacles that were drawn from a wrong pose. -->
      <ForceSuccess>
        <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
      </ForceSuccess>
      <ForceSuccess>
        <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
      </ForceSuccess>
    </Sequence>
  </Fallback>
  <YourTree/>
</ReactiveSequence>
