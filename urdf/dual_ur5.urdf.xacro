<?xml version="1.0"?>
<!-- Two UR5 arms that face each other across a table, with grippers of the OnRobot RG6's size. -->
<robot name="dual_ur5" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>
  <xacro:include filename="ur5.xacro"/>
  <xacro:include filename="parallel_gripper.xacro"/>

  <link name="world"/>
  <link name="table"><xacro:block xyz="0 0 -0.025" size="1.6 2.0 0.05"/></link>
  <xacro:fixed_joint name="table_mount" parent="world" child="table"/>

  <xacro:macro name="arm" params="prefix y yaw">
    <xacro:ur5 prefix="${prefix}"/>
    <xacro:fixed_joint name="${prefix}mount" parent="world" child="${prefix}base_link" xyz="0 ${y} 0" rpy="0 0 ${yaw}"/>
    <xacro:parallel_gripper prefix="${prefix}" parent="${prefix}tool0" mass="1.25" body="0.172" depth="0.042"
                            length="0.262" stroke="0.16" pad="0.02" speed="0.15" force="120"/>
  </xacro:macro>
  <xacro:arm prefix="left_" y="0.6" yaw="${-pi/2}"/>
  <xacro:arm prefix="right_" y="-0.6" yaw="${pi/2}"/>
</robot>
