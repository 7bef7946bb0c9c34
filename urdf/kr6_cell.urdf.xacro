<?xml version="1.0"?>
<!-- A KR 6 on a table, with a force sensor of the ATI Gamma's size and a gripper of the Robotiq 2F-85's.
     `ft_sensor` is the sensor's measuring frame. `ee` lies 0.09 above the gripper's base, where eTaSL tasks expect it. -->
<robot name="kr6_cell" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>
  <xacro:include filename="kr6.xacro"/>
  <xacro:include filename="parallel_gripper.xacro"/>

  <link name="world"/>
  <link name="table"><xacro:block xyz="0.35 0 -0.025" size="1.3 1.6 0.05" colour="0.91 0.89 0.84"/></link>
  <xacro:fixed_joint name="table_mount" parent="world" child="table"/>
  <xacro:kr6/>
  <xacro:fixed_joint name="mount" parent="world" child="base_link"/>

  <link name="ft_sensor"><xacro:along_z radius="0.0385" start="-0.033" end="0"/></link>
  <xacro:fixed_joint name="ft_sensor_mount" parent="tool0" child="ft_sensor" xyz="0 0 0.0335"/>
  <xacro:parallel_gripper prefix="" parent="ft_sensor" mass="0.9" body="0.1" depth="0.075"
                          length="0.163" stroke="0.085" pad="0.022" speed="0.15" force="235"/>
  <link name="ee"/>
  <xacro:fixed_joint name="ee_mount" parent="gripper" child="ee" xyz="0 0 0.09"/>
</robot>
