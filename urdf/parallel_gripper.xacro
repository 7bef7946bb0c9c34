<?xml version="1.0"?>
<!-- A parallel gripper whose fingers slide. `tcp` lies between the pads' centres, with z along the approach and
     y along the closing line. `length` runs from the flange to the fingertips. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="finger" params="name parent side body length stroke pad speed force mimic:=''">
    <link name="${name}">
      <xacro:solid_cylinder mass="0.05" radius="0.01" length="${length - body}" xyz="0 0 ${(body + length) / 2}"/>
      <xacro:block xyz="0 ${side * 0.001} ${length - pad / 2}" size="${pad} 0.002 ${pad}" colour="${graphite}"/>
      <xacro:block xyz="0 ${side * 0.005} ${(body + length) / 2}" size="${pad} 0.006 ${length - body}"
                   colour="${aluminium}"/>
    </link>
    <joint name="${name}_joint" type="prismatic">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <axis xyz="0 ${side} 0"/>
      <limit lower="0" upper="${stroke / 2}" velocity="${speed / 2}" effort="${force}"/>
      <xacro:if value="${mimic != ''}"><mimic joint="${mimic}"/></xacro:if>
    </joint>
  </xacro:macro>

  <xacro:macro name="parallel_gripper" params="prefix parent mass body depth length stroke pad speed force">
    <link name="${prefix}gripper">
      <xacro:solid_cylinder mass="${mass - 0.1}" radius="0.04" length="${body}" xyz="0 0 ${body / 2}"/>
      <xacro:along_z radius="0.0385" start="0.0005" end="0.04"/>
      <xacro:block xyz="0 0 ${(body + 0.02) / 2}" size="${depth} 0.085 ${body - 0.06}" colour="${graphite}"/>
      <xacro:block xyz="0 0 ${body - 0.01}" size="${depth} ${stroke + 0.016} 0.02"/>
    </link>
    <link name="${prefix}tcp"/>
    <xacro:fixed_joint name="${prefix}gripper_mount" parent="${parent}" child="${prefix}gripper"/>
    <xacro:fixed_joint name="${prefix}tcp_mount" parent="${prefix}gripper" child="${prefix}tcp"
                       xyz="0 0 ${length - pad / 2}"/>
    <xacro:finger name="${prefix}finger" parent="${prefix}gripper" side="1" body="${body}" length="${length}"
                  stroke="${stroke}" pad="${pad}" speed="${speed}" force="${force}"/>
    <xacro:finger name="${prefix}thumb" parent="${prefix}gripper" side="-1" body="${body}" length="${length}"
                  stroke="${stroke}" pad="${pad}" speed="${speed}" force="${force}" mimic="${prefix}finger_joint"/>
  </xacro:macro>
</robot>
