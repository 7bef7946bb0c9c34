<?xml version="1.0"?>
<!-- With one vacuum cup on each arm. `tcp` lies on the cup's face. Its lip is soft, so the shapes end 2 mm short of it. -->
<robot name="dual_ur5_vacuum" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="dual_ur5.xacro"/>

  <xacro:macro name="cup" params="prefix">
    <link name="${prefix}gripper">
      <xacro:solid_cylinder mass="0.5" radius="0.03" length="0.1" xyz="0 0 0.05"/>
      <xacro:along_z radius="0.0385" start="0.0005" end="0.04"/>
      <xacro:along_z radius="0.008" start="0.04" end="0.218"/>
    </link>
    <link name="${prefix}tcp"/>
    <xacro:fixed_joint name="${prefix}gripper_mount" parent="${prefix}tool0" child="${prefix}gripper"/>
    <xacro:fixed_joint name="${prefix}tcp_mount" parent="${prefix}gripper" child="${prefix}tcp" xyz="0 0 0.22"/>
  </xacro:macro>
  <xacro:cup prefix="left_"/>
  <xacro:cup prefix="right_"/>
</robot>
