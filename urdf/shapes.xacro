<?xml version="1.0"?>
<!-- Link shapes and inertias that the robots share. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:property name="aluminium" value="0.8 0.82 0.85"/>
  <xacro:property name="graphite" value="0.22 0.23 0.26"/>

  <xacro:macro name="look" params="xyz rpy:='0 0 0' colour *geometry">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="geometry"/></geometry>
      <material name="rgb ${colour}"><color rgba="${colour} 1"/></material>
    </visual>
  </xacro:macro>

  <!-- Shapes that are only seen. Keep them inside the link's collision shapes. -->
  <xacro:macro name="seen_block" params="xyz size colour">
    <xacro:look xyz="${xyz}" colour="${colour}"><box size="${size}"/></xacro:look>
  </xacro:macro>
  <xacro:macro name="seen_cylinder" params="axis radius start end colour x:=0 y:=0 z:=0">
    <xacro:property name="middle" value="${(start + end) / 2}"/>
    <xacro:look xyz="${middle if axis == 'x' else x} ${middle if axis == 'y' else y} ${middle if axis == 'z' else z}"
                rpy="${pi / 2 * (axis == 'y')} ${pi / 2 * (axis == 'x')} 0" colour="${colour}">
      <cylinder radius="${radius}" length="${fabs(end - start)}"/>
    </xacro:look>
  </xacro:macro>

  <!-- A collision shape. It is drawn too, unless the calling macro sets the property `has_own_looks`. -->
  <xacro:macro name="shape" params="xyz rpy:='0 0 0' colour:='0.75 0.78 0.83' has_own_looks:=^|false *geometry">
    <xacro:unless value="${has_own_looks}">
      <xacro:look xyz="${xyz}" rpy="${rpy}" colour="${colour}"><xacro:insert_block name="geometry"/></xacro:look>
    </xacro:unless>
    <collision>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="geometry"/></geometry>
    </collision>
  </xacro:macro>

  <xacro:macro name="block" params="xyz size colour:='0.45 0.5 0.56'">
    <xacro:shape xyz="${xyz}" colour="${colour}"><box size="${size}"/></xacro:shape>
  </xacro:macro>

  <!-- Cylinders along one axis of the link, from `start` to `end`. -->
  <xacro:macro name="along_x" params="radius start end y:=0 z:=0">
    <xacro:shape xyz="${(start + end) / 2} ${y} ${z}" rpy="0 ${pi / 2} 0">
      <cylinder radius="${radius}" length="${end - start}"/>
    </xacro:shape>
  </xacro:macro>
  <xacro:macro name="along_y" params="radius start end x:=0 z:=0">
    <xacro:shape xyz="${x} ${(start + end) / 2} ${z}" rpy="${pi / 2} 0 0">
      <cylinder radius="${radius}" length="${end - start}"/>
    </xacro:shape>
  </xacro:macro>
  <xacro:macro name="along_z" params="radius start end x:=0 y:=0">
    <xacro:shape xyz="${x} ${y} ${(start + end) / 2}">
      <cylinder radius="${radius}" length="${end - start}"/>
    </xacro:shape>
  </xacro:macro>

  <xacro:macro name="solid_cylinder" params="mass radius length xyz:='0 0 0' rpy:='0 0 0'">
    <xacro:property name="across" value="${mass * (3 * radius**2 + length**2) / 12}"/>
    <inertial>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <mass value="${mass}"/>
      <inertia ixx="${across}" iyy="${across}" izz="${mass * radius**2 / 2}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="fixed_joint" params="name parent child xyz:='0 0 0' rpy:='0 0 0'">
    <joint name="${name}" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>
</robot>
