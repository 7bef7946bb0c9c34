<?xml version="1.0"?>
<!-- An arm with the proportions of a light seven-axis robot. -->
<robot name="seven_axis" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="$(find cad_assembly)/urdf/shapes.xacro"/>
  <xacro:include filename="$(find cad_assembly)/urdf/parallel_gripper.xacro"/>

  <link name="world"/>
  <link name="table"><xacro:block xyz="0.35 0 -0.025" size="1.3 1.6 0.05" colour="0.91 0.89 0.84"/></link>
  <xacro:fixed_joint name="table_mount" parent="world" child="table"/>

  <xacro:macro name="limb" params="name mass">
    <link name="${name}">
      <xacro:solid_cylinder mass="${mass}" radius="0.05" length="0.15" xyz="0 0 0.06"/>
      <visual><geometry><mesh filename="package://cad_assembly/examples/seven_axis_cell/meshes/${name}.stl"/></geometry></visual>
      <collision><geometry><mesh filename="meshes/${name}.stl"/></geometry></collision>
    </link>
  </xacro:macro>
  <xacro:macro name="axis" params="n parent z about limit mass effort">
    <xacro:limb name="link_${n}" mass="${mass}"/>
    <joint name="joint_${n}" type="revolute">
      <parent link="${parent}"/>
      <child link="link_${n}"/>
      <origin xyz="0 0 ${z}"/>
      <axis xyz="${about}"/>
      <limit lower="${-radians(limit)}" upper="${radians(limit)}" velocity="1.7" effort="${effort}"/>
    </joint>
  </xacro:macro>

  <xacro:limb name="base" mass="5"/>
  <xacro:fixed_joint name="mount" parent="world" child="base"/>
  <xacro:axis n="1" parent="base" z="0.15" about="0 0 1" limit="170" mass="3.5" effort="176"/>
  <xacro:axis n="2" parent="link_1" z="0.19" about="0 1 0" limit="120" mass="3.5" effort="176"/>
  <xacro:axis n="3" parent="link_2" z="0.2" about="0 0 1" limit="170" mass="3" effort="110"/>
  <xacro:axis n="4" parent="link_3" z="0.2" about="0 -1 0" limit="120" mass="2.7" effort="110"/>
  <xacro:axis n="5" parent="link_4" z="0.2" about="0 0 1" limit="170" mass="1.7" effort="110"/>
  <xacro:axis n="6" parent="link_5" z="0.2" about="0 1 0" limit="120" mass="1.8" effort="40"/>
  <xacro:axis n="7" parent="link_6" z="0.08" about="0 0 1" limit="175" mass="0.3" effort="40"/>
  <link name="flange"/>
  <xacro:fixed_joint name="flange_mount" parent="link_7" child="flange" xyz="0 0 0.045"/>
  <xacro:parallel_gripper prefix="" parent="flange" mass="0.8" body="0.09" depth="0.04"
                          length="0.17" stroke="0.1" pad="0.018" speed="0.1" force="100"/>
</robot>
