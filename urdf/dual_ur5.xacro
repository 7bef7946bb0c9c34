<?xml version="1.0"?>
<!-- Two UR5 arms that face each other across a table, with nothing on their flanges yet. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>
  <xacro:include filename="ur5.xacro"/>

  <link name="world"/>
  <link name="table"><xacro:block xyz="0 0 -0.025" size="1.6 2.0 0.05" colour="0.91 0.89 0.84"/></link>
  <xacro:fixed_joint name="table_mount" parent="world" child="table"/>

  <xacro:ur5 prefix="left_"/>
  <xacro:fixed_joint name="left_mount" parent="world" child="left_base_link" xyz="0 0.6 0" rpy="0 0 ${-pi/2}"/>
  <xacro:ur5 prefix="right_"/>
  <xacro:fixed_joint name="right_mount" parent="world" child="right_base_link" xyz="0 -0.6 0" rpy="0 0 ${pi/2}"/>
</robot>
