<?xml version="1.0"?>
<!-- One bare UR5, for trying tasks. -->
<robot name="ur5" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>
  <xacro:include filename="ur5.xacro"/>
  <xacro:ur5 prefix=""/>
</robot>
