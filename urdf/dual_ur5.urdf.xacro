<?xml version="1.0"?>
<!-- With grippers of the OnRobot RG6's size. -->
<robot name="dual_ur5" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="dual_ur5.xacro"/>
  <xacro:include filename="parallel_gripper.xacro"/>

  <xacro:macro name="rg6" params="prefix">
    <xacro:parallel_gripper prefix="${prefix}" parent="${prefix}tool0" mass="1.25" body="0.172" depth="0.042"
                            length="0.262" stroke="0.16" pad="0.02" speed="0.15" force="120"/>
  </xacro:macro>
  <xacro:rg6 prefix="left_"/>
  <xacro:rg6 prefix="right_"/>
</robot>
