<?xml version="1.0"?>
<!-- KUKA KR 6 R900 sixx, with the frames and names of ROS-Industrial's kuka_kr6_support. The collision shapes enclose
     that package's meshes. It gives no masses or torques: these are estimates, for simulation only. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="kr6_joint" params="number parent xyz axis lower upper speed effort">
    <joint name="joint_a${number}" type="revolute">
      <parent link="${parent}"/>
      <child link="link_${number}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${radians(lower)}" upper="${radians(upper)}" velocity="${radians(speed)}" effort="${effort}"/>
    </joint>
  </xacro:macro>

  <xacro:property name="orange" value="0.96 0.45 0.1"/>

  <xacro:macro name="kr6">
    <xacro:property name="has_own_looks" value="true"/>
    <link name="base_link">
      <xacro:solid_cylinder mass="14" radius="0.11" length="0.26" xyz="0 0 0.13"/>
      <xacro:block xyz="-0.057 0 0.1305" size="0.33 0.216 0.262"/>
      <xacro:seen_block xyz="0 0 0.012" size="0.21 0.21 0.024" colour="${graphite}"/>
      <xacro:seen_cylinder axis="z" radius="0.1" start="0.024" end="0.218" colour="${graphite}"/>
      <xacro:seen_block xyz="-0.14 0 0.085" size="0.15 0.14 0.13" colour="${graphite}"/>
    </link>
    <link name="link_1">
      <xacro:solid_cylinder mass="12" radius="0.12" length="0.27" xyz="0.01 0 -0.05"/>
      <xacro:block xyz="0.0115 -0.001 -0.0485" size="0.244 0.278 0.271"/>
      <xacro:seen_cylinder axis="z" radius="0.106" start="-0.182" end="-0.1" colour="${orange}"/>
      <xacro:seen_block xyz="0.015 0.083 -0.052" size="0.14 0.036 0.104" colour="${orange}"/>
      <xacro:seen_block xyz="0.015 -0.088 -0.052" size="0.14 0.036 0.104" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.082" start="0.064" end="0.115" x="0.025" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.082" start="-0.12" end="-0.069" x="0.025" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.055" start="-0.128" end="0.123" x="0.025" colour="${graphite}"/>
    </link>
    <link name="link_2">
      <xacro:solid_cylinder mass="12" radius="0.07" length="0.455" xyz="0.2275 0 0" rpy="0 ${pi/2} 0"/>
      <xacro:along_y radius="0.091" start="-0.071" end="0.063"/>
      <xacro:block xyz="0.055 -0.003 0" size="0.11 0.136 0.18"/>
      <xacro:block xyz="0.185 -0.0005 0.01" size="0.15 0.167 0.136"/>
      <xacro:block xyz="0.295 -0.0015 0.012" size="0.07 0.205 0.114"/>
      <xacro:block xyz="0.35 -0.0055 0.006" size="0.04 0.235 0.124"/>
      <xacro:block xyz="0.3875 -0.0055 0.003" size="0.035 0.243 0.136"/>
      <xacro:along_y radius="0.091" start="-0.131" end="0.121" x="0.455"/>
      <xacro:seen_cylinder axis="y" radius="0.084" start="-0.067" end="0.062" colour="${orange}"/>
      <xacro:seen_cylinder axis="x" radius="0.06" start="0" end="0.3" z="0.01" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.052" start="-0.1" end="0.098" x="0.31" z="0.01" colour="${orange}"/>
      <xacro:seen_block xyz="0.39 0.087 0.005" size="0.14 0.034 0.1" colour="${orange}"/>
      <xacro:seen_block xyz="0.39 -0.089 0.005" size="0.14 0.034 0.1" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.07" start="0.069" end="0.108" x="0.455" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.07" start="-0.11" end="-0.071" x="0.455" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.048" start="-0.117" end="0.115" x="0.455" colour="${graphite}"/>
    </link>
    <link name="link_3">
      <xacro:solid_cylinder mass="6" radius="0.07" length="0.19" xyz="0.02 0 0.01" rpy="0 ${pi/2} 0"/>
      <xacro:block xyz="0.02 0 0.008" size="0.195 0.136 0.171"/>
      <xacro:seen_cylinder axis="y" radius="0.066" start="-0.067" end="0.067" colour="${orange}"/>
      <xacro:seen_cylinder axis="x" radius="0.056" start="-0.06" end="0.11" z="0.03" colour="${orange}"/>
      <xacro:seen_cylinder axis="x" radius="0.045" start="-0.076" end="0.117" z="0.03" colour="${graphite}"/>
    </link>
    <link name="link_4">
      <xacro:solid_cylinder mass="6" radius="0.055" length="0.36" xyz="0.285 0 0" rpy="0 ${pi/2} 0"/>
      <xacro:block xyz="0.2 -0.0005 0.0095" size="0.191 0.121 0.132"/>
      <xacro:block xyz="0.3575 -0.0005 0" size="0.125 0.121 0.11"/>
      <xacro:block xyz="0.443 -0.0005 0" size="0.048 0.121 0.08"/>
      <xacro:along_y radius="0.05" start="-0.061" end="0.06" x="0.42"/>
      <xacro:seen_cylinder axis="x" radius="0.052" start="0.117" end="0.33" colour="${orange}"/>
      <xacro:seen_block xyz="0.365 0.05 0" size="0.11 0.016 0.07" colour="${orange}"/>
      <xacro:seen_block xyz="0.365 -0.05 0" size="0.11 0.016 0.07" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.04" start="-0.043" end="0.043" x="0.33" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.044" start="0.041" end="0.059" x="0.42" colour="${orange}"/>
      <xacro:seen_cylinder axis="y" radius="0.044" start="-0.059" end="-0.041" x="0.42" colour="${orange}"/>
    </link>
    <link name="link_5">
      <xacro:solid_cylinder mass="1.7" radius="0.04" length="0.12" xyz="0.02 0 0" rpy="0 ${pi/2} 0"/>
      <xacro:block xyz="0.0095 0 0" size="0.1 0.08 0.081"/>
      <xacro:along_x radius="0.039" start="0.059" end="0.0797"/>
      <xacro:seen_cylinder axis="y" radius="0.038" start="-0.04" end="0.04" colour="${graphite}"/>
      <xacro:seen_cylinder axis="x" radius="0.035" start="0" end="0.066" colour="${orange}"/>
    </link>
    <link name="link_6">
      <xacro:solid_cylinder mass="0.3" radius="0.02" length="0.014" xyz="-0.007 0 0" rpy="0 ${pi/2} 0"/>
      <xacro:along_x radius="0.0205" start="-0.014" end="0.0002"/>
      <xacro:seen_cylinder axis="x" radius="0.02" start="-0.014" end="0" colour="${aluminium}"/>
    </link>
    <link name="flange"/>
    <link name="tool0"/>
    <link name="base"/>

    <xacro:kr6_joint number="1" parent="base_link" xyz="0 0 0.4" axis="0 0 -1"
                     lower="-170" upper="170" speed="360" effort="400"/>
    <xacro:kr6_joint number="2" parent="link_1" xyz="0.025 0 0" axis="0 1 0"
                     lower="-190" upper="45" speed="300" effort="500"/>
    <xacro:kr6_joint number="3" parent="link_2" xyz="0.455 0 0" axis="0 1 0"
                     lower="-120" upper="156" speed="360" effort="250"/>
    <xacro:kr6_joint number="4" parent="link_3" xyz="0 0 0.035" axis="-1 0 0"
                     lower="-185" upper="185" speed="381" effort="60"/>
    <xacro:kr6_joint number="5" parent="link_4" xyz="0.42 0 0" axis="0 1 0"
                     lower="-120" upper="120" speed="388" effort="60"/>
    <xacro:kr6_joint number="6" parent="link_5" xyz="0.08 0 0" axis="-1 0 0"
                     lower="-350" upper="350" speed="615" effort="30"/>
    <xacro:fixed_joint name="joint_a6-flange" parent="link_6" child="flange"/>
    <xacro:fixed_joint name="flange-tool0" parent="flange" child="tool0" rpy="0 ${pi/2} 0"/>
    <xacro:fixed_joint name="base_link-base" parent="base_link" child="base"/>
  </xacro:macro>
</robot>
