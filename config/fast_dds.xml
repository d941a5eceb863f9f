<?xml version="1.0" encoding="UTF-8"?>
<!-- Lets Fast DDS make more send buffers when it runs out. With its fixed pool, Nav2's container can deadlock.
     To use it, set FASTRTPS_DEFAULT_PROFILES_FILE to this file's path. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="growing_send_buffers" is_default_profile="true">
    <rtps>
      <allocation>
        <send_buffers>
          <dynamic>true</dynamic>
        </send_buffers>
      </allocation>
    </rtps>
  </participant>
</profiles>
