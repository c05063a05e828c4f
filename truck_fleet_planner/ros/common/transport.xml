<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile: receive over UDP on the usual port of every interface, and only so. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="truck_fleet_planner" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
