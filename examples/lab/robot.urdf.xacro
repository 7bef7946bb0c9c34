<?xml version="1.0"?>
<!-- One UR5 on a table, with the joint names of Universal Robots' driver, and a gripper of the Robotiq 2F-85's size. -->
<robot name="lab" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="$(find cad_assembly)/urdf/shapes.xacro"/>
  <xacro:include filename="$(find cad_assembly)/urdf/ur5.xacro"/>
  <xacro:include filename="$(find cad_assembly)/urdf/parallel_gripper.xacro"/>

  <link name="world"/>
  <link name="table"><xacro:block xyz="0.35 0 -0.025" size="1.3 1.6 0.05" colour="0.91 0.89 0.84"/></link>
  <xacro:fixed_joint name="table_mount" parent="world" child="table"/>
  <xacro:ur5 prefix=""/>
  <xacro:fixed_joint name="mount" parent="world" child="base_link"/>
  <xacro:parallel_gripper prefix="" parent="tool0" mass="0.9" body="0.1" depth="0.075"
                          length="0.163" stroke="0.085" pad="0.022" speed="0.15" force="235"/>
</robot>
