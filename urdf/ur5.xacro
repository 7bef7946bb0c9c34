<?xml version="1.0"?>
<!-- Universal Robots UR5 (CB3), with the frames, names and masses of ROS-Industrial's ur_description.
     The collision shapes enclose that package's collision meshes. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="ur5_joint" params="prefix name parent child xyz rpy effort travel:=${2*pi}">
    <joint name="${prefix}${name}_joint" type="revolute">
      <parent link="${prefix}${parent}"/>
      <child link="${prefix}${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="0 0 1"/>
      <limit lower="${-travel}" upper="${travel}" velocity="${pi}" effort="${effort}"/>
    </joint>
  </xacro:macro>

  <xacro:property name="ur5_grey" value="0.56 0.58 0.61"/>
  <xacro:property name="ur5_blue" value="0.5 0.72 0.88"/>

  <!-- A joint's housing, with a seal at `start` and a cap at `end`. -->
  <xacro:macro name="ur5_housing" params="axis radius start end x:=0">
    <xacro:property name="step" value="${radius / 10 * (1 if end > start else -1)}"/>
    <xacro:seen_cylinder axis="${axis}" radius="${radius}" start="${start}" end="${start + step}" x="${x}"
                         colour="${graphite}"/>
    <xacro:seen_cylinder axis="${axis}" radius="${radius}" start="${start + step}" end="${end - 3 * step}" x="${x}"
                         colour="${ur5_grey}"/>
    <xacro:seen_cylinder axis="${axis}" radius="${0.97 * radius}" start="${end - 3 * step}" end="${end - step}" x="${x}"
                         colour="${ur5_blue}"/>
    <xacro:seen_cylinder axis="${axis}" radius="${0.82 * radius}" start="${end - step}" end="${end}" x="${x}"
                         colour="${ur5_blue}"/>
  </xacro:macro>

  <xacro:macro name="ur5" params="prefix">
    <xacro:property name="has_own_looks" value="true"/>
    <link name="${prefix}base_link"/>
    <link name="${prefix}base_link_inertia">
      <xacro:solid_cylinder mass="4.0" radius="0.06" length="0.05"/>
      <xacro:along_z radius="0.0745" start="-0.0005" end="0.0245"/>
      <xacro:block xyz="0 0.085 0.009" size="0.018 0.052 0.018"/>
      <xacro:seen_cylinder axis="z" radius="0.0735" start="0" end="0.009" colour="${aluminium}"/>
      <xacro:seen_cylinder axis="z" radius="0.06" start="0.009" end="0.0235" colour="${ur5_grey}"/>
      <xacro:seen_cylinder axis="y" radius="0.007" start="0.055" end="0.11" z="0.009" colour="${graphite}"/>
    </link>
    <link name="${prefix}shoulder_link">
      <xacro:solid_cylinder mass="3.7" radius="0.075" length="0.178"/>
      <xacro:along_z radius="0.061" start="-0.0657" end="0.069"/>
      <xacro:along_y radius="0.061" start="-0.071" end="0"/>
      <xacro:ur5_housing axis="z" radius="0.059" start="-0.0657" end="0.069"/>
      <xacro:seen_cylinder axis="y" radius="0.051" start="-0.07" end="0" colour="${ur5_grey}"/>
    </link>
    <link name="${prefix}upper_arm_link">
      <xacro:solid_cylinder mass="8.393" radius="0.06" length="0.425" xyz="-0.2125 0 0.136" rpy="0 ${pi/2} 0"/>
      <xacro:along_z radius="0.061" start="0.07" end="0.205"/>
      <xacro:along_z radius="0.061" start="0.07" end="0.205" x="-0.425"/>
      <xacro:along_x radius="0.061" start="-0.425" end="0" z="0.136"/>
      <xacro:ur5_housing axis="z" radius="0.059" start="0.07" end="0.205"/>
      <xacro:ur5_housing axis="z" radius="0.059" start="0.07" end="0.205" x="-0.425"/>
      <xacro:seen_cylinder axis="x" radius="0.049" start="-0.078" end="0" z="0.133" colour="${ur5_grey}"/>
      <xacro:seen_cylinder axis="x" radius="0.049" start="-0.425" end="-0.347" z="0.133" colour="${ur5_grey}"/>
      <xacro:seen_cylinder axis="x" radius="0.046" start="-0.086" end="-0.078" z="0.133" colour="${graphite}"/>
      <xacro:seen_cylinder axis="x" radius="0.046" start="-0.347" end="-0.339" z="0.133" colour="${graphite}"/>
      <xacro:seen_cylinder axis="x" radius="0.043" start="-0.339" end="-0.086" z="0.133" colour="${aluminium}"/>
    </link>
    <link name="${prefix}forearm_link">
      <xacro:solid_cylinder mass="2.275" radius="0.06" length="0.39225" xyz="-0.196125 0 0.0165" rpy="0 ${pi/2} 0"/>
      <xacro:along_z radius="0.06" start="-0.028" end="0.072"/>
      <xacro:along_x radius="0.047" start="-0.085" end="0" z="0.0165"/>
      <xacro:along_x radius="0.0405" start="-0.39225" end="-0.08" z="0.0165"/>
      <xacro:along_z radius="0.04" start="-0.0415" end="0.0655" x="-0.39225"/>
      <xacro:seen_cylinder axis="z" radius="0.058" start="-0.022" end="0.07" colour="${ur5_grey}"/>
      <xacro:seen_cylinder axis="z" radius="0.05" start="-0.028" end="-0.022" colour="${ur5_grey}"/>
      <xacro:seen_cylinder axis="x" radius="0.04" start="-0.078" end="0" z="0.0165" colour="${ur5_grey}"/>
      <xacro:seen_cylinder axis="x" radius="0.039" start="-0.085" end="-0.078" z="0.0165" colour="${graphite}"/>
      <xacro:seen_cylinder axis="x" radius="0.035" start="-0.34" end="-0.085" z="0.0165" colour="${aluminium}"/>
      <xacro:seen_cylinder axis="x" radius="0.037" start="-0.39225" end="-0.34" z="0.0165" colour="${ur5_grey}"/>
      <xacro:ur5_housing axis="z" radius="0.039" start="0.0635" end="-0.0415" x="-0.39225"/>
    </link>
    <link name="${prefix}wrist_1_link">
      <xacro:solid_cylinder mass="1.219" radius="0.06" length="0.095"/>
      <xacro:along_y radius="0.04" start="-0.048" end="0.058"/>
      <xacro:along_z radius="0.04" start="-0.0465" end="0"/>
      <xacro:ur5_housing axis="y" radius="0.039" start="-0.047" end="0.058"/>
      <xacro:seen_cylinder axis="z" radius="0.037" start="-0.0455" end="0" colour="${ur5_grey}"/>
    </link>
    <link name="${prefix}wrist_2_link">
      <xacro:solid_cylinder mass="1.219" radius="0.06" length="0.085"/>
      <xacro:along_y radius="0.04" start="-0.058" end="0.048"/>
      <xacro:along_z radius="0.04" start="-0.0485" end="0"/>
      <xacro:ur5_housing axis="y" radius="0.039" start="0.047" end="-0.058"/>
      <xacro:seen_cylinder axis="z" radius="0.037" start="-0.0475" end="0" colour="${ur5_grey}"/>
    </link>
    <link name="${prefix}wrist_3_link">
      <xacro:solid_cylinder mass="0.1879" radius="0.0375" length="0.0305" xyz="0 0 -0.01525"/>
      <xacro:along_z radius="0.0385" start="-0.0355" end="0.0005"/>
      <xacro:block xyz="0 -0.039 -0.019" size="0.012 0.01 0.012"/>
      <xacro:seen_cylinder axis="z" radius="0.0375" start="-0.035" end="-0.006" colour="${aluminium}"/>
      <xacro:seen_cylinder axis="z" radius="0.0315" start="-0.006" end="0" colour="${aluminium}"/>
    </link>
    <link name="${prefix}flange"/>
    <link name="${prefix}tool0"/>
    <link name="${prefix}base"/>

    <xacro:fixed_joint name="${prefix}base_link-base_link_inertia" parent="${prefix}base_link"
                       child="${prefix}base_link_inertia" rpy="0 0 ${pi}"/>
    <xacro:ur5_joint prefix="${prefix}" name="shoulder_pan" parent="base_link_inertia" child="shoulder_link"
                     xyz="0 0 0.089159" rpy="0 0 0" effort="150"/>
    <xacro:ur5_joint prefix="${prefix}" name="shoulder_lift" parent="shoulder_link" child="upper_arm_link"
                     xyz="0 0 0" rpy="${pi/2} 0 0" effort="150"/>
    <xacro:ur5_joint prefix="${prefix}" name="elbow" parent="upper_arm_link" child="forearm_link"
                     xyz="-0.425 0 0" rpy="0 0 0" effort="150" travel="${pi}"/>
    <xacro:ur5_joint prefix="${prefix}" name="wrist_1" parent="forearm_link" child="wrist_1_link"
                     xyz="-0.39225 0 0.10915" rpy="0 0 0" effort="28"/>
    <xacro:ur5_joint prefix="${prefix}" name="wrist_2" parent="wrist_1_link" child="wrist_2_link"
                     xyz="0 -0.09465 0" rpy="${pi/2} 0 0" effort="28"/>
    <xacro:ur5_joint prefix="${prefix}" name="wrist_3" parent="wrist_2_link" child="wrist_3_link"
                     xyz="0 0.0823 0" rpy="${pi/2} ${pi} ${pi}" effort="28"/>
    <xacro:fixed_joint name="${prefix}wrist_3-flange" parent="${prefix}wrist_3_link" child="${prefix}flange"
                       rpy="0 ${-pi/2} ${-pi/2}"/>
    <xacro:fixed_joint name="${prefix}flange-tool0" parent="${prefix}flange" child="${prefix}tool0"
                       rpy="${pi/2} 0 ${pi/2}"/>
    <xacro:fixed_joint name="${prefix}base_link-base_fixed_joint" parent="${prefix}base_link" child="${prefix}base"
                       rpy="0 0 ${pi}"/>
  </xacro:macro>
</robot>
