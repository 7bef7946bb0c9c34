<robot name="dual_ur5">
  <link name="world"/>
  <link name="table">
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.025"/>
      <geometry>
        <box size="1.6 2.0 0.05"/>
      </geometry>
      <material name="rgb 0.91 0.89 0.84">
        <color rgba="0.91 0.89 0.84 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.025"/>
      <geometry>
        <box size="1.6 2.0 0.05"/>
      </geometry>
    </collision>
  </link>
  <joint name="table_mount" type="fixed">
    <parent link="world"/>
    <child link="table"/>
    <origin rpy="0 0 0" xyz="0 0 0"/>
  </joint>
  <link name="left_base_link"/>
  <link name="left_base_link_inertia">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="4.0"/>
      <inertia ixx="0.004433333333333333" ixy="0" ixz="0" iyy="0.004433333333333333" iyz="0" izz="0.0072"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.012"/>
      <geometry>
        <cylinder length="0.025" radius="0.0745"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.012"/>
      <geometry>
        <cylinder length="0.025" radius="0.0745"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.085 0.009"/>
      <geometry>
        <box size="0.018 0.052 0.018"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0.085 0.009"/>
      <geometry>
        <box size="0.018 0.052 0.018"/>
      </geometry>
    </collision>
  </link>
  <link name="left_shoulder_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="3.7"/>
      <inertia ixx="0.014972358333333333" ixy="0" ixz="0" iyy="0.014972358333333333" iyz="0" izz="0.01040625"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.0016500000000000056"/>
      <geometry>
        <cylinder length="0.1347" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.0016500000000000056"/>
      <geometry>
        <cylinder length="0.1347" radius="0.061"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.0355 0"/>
      <geometry>
        <cylinder length="0.071" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.0355 0"/>
      <geometry>
        <cylinder length="0.071" radius="0.061"/>
      </geometry>
    </collision>
  </link>
  <link name="left_upper_arm_link">
    <inertial>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.2125 0 0.136"/>
      <mass value="8.393"/>
      <inertia ixx="0.13388583541666668" ixy="0" ixz="0" iyy="0.13388583541666668" iyz="0" izz="0.0151074"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="-0.425 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="-0.425 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.2125 0 0.136"/>
      <geometry>
        <cylinder length="0.425" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.2125 0 0.136"/>
      <geometry>
        <cylinder length="0.425" radius="0.061"/>
      </geometry>
    </collision>
  </link>
  <link name="left_forearm_link">
    <inertial>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.196125 0 0.0165"/>
      <mass value="2.275"/>
      <inertia ixx="0.031216803515624992" ixy="0" ixz="0" iyy="0.031216803515624992" iyz="0" izz="0.004095"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.022"/>
      <geometry>
        <cylinder length="0.09999999999999999" radius="0.06"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.022"/>
      <geometry>
        <cylinder length="0.09999999999999999" radius="0.06"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.0425 0 0.0165"/>
      <geometry>
        <cylinder length="0.085" radius="0.047"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.0425 0 0.0165"/>
      <geometry>
        <cylinder length="0.085" radius="0.047"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.236125 0 0.0165"/>
      <geometry>
        <cylinder length="0.31224999999999997" radius="0.0405"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.236125 0 0.0165"/>
      <geometry>
        <cylinder length="0.31224999999999997" radius="0.0405"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="-0.39225 0 0.012"/>
      <geometry>
        <cylinder length="0.10700000000000001" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="-0.39225 0 0.012"/>
      <geometry>
        <cylinder length="0.10700000000000001" radius="0.04"/>
      </geometry>
    </collision>
  </link>
  <link name="left_wrist_1_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="1.219"/>
      <inertia ixx="0.002013889583333334" ixy="0" ixz="0" iyy="0.002013889583333334" iyz="0" izz="0.0021942"/>
    </inertial>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.02325"/>
      <geometry>
        <cylinder length="0.0465" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.02325"/>
      <geometry>
        <cylinder length="0.0465" radius="0.04"/>
      </geometry>
    </collision>
  </link>
  <link name="left_wrist_2_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="1.219"/>
      <inertia ixx="0.0018310395833333337" ixy="0" ixz="0" iyy="0.0018310395833333337" iyz="0" izz="0.0021942"/>
    </inertial>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.02425"/>
      <geometry>
        <cylinder length="0.0485" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.02425"/>
      <geometry>
        <cylinder length="0.0485" radius="0.04"/>
      </geometry>
    </collision>
  </link>
  <link name="left_wrist_3_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 -0.01525"/>
      <mass value="0.1879"/>
      <inertia ixx="8.062475833333334e-05" ixy="0" ixz="0" iyy="8.062475833333334e-05" iyz="0" izz="0.0001321171875"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.017499999999999998"/>
      <geometry>
        <cylinder length="0.036" radius="0.0385"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.017499999999999998"/>
      <geometry>
        <cylinder length="0.036" radius="0.0385"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.039 -0.019"/>
      <geometry>
        <box size="0.012 0.01 0.012"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 -0.039 -0.019"/>
      <geometry>
        <box size="0.012 0.01 0.012"/>
      </geometry>
    </collision>
  </link>
  <link name="left_flange"/>
  <link name="left_tool0"/>
  <link name="left_base"/>
  <joint name="left_base_link-base_link_inertia" type="fixed">
    <parent link="left_base_link"/>
    <child link="left_base_link_inertia"/>
    <origin rpy="0 0 3.141592653589793" xyz="0 0 0"/>
  </joint>
  <joint name="left_shoulder_pan_joint" type="revolute">
    <parent link="left_base_link_inertia"/>
    <child link="left_shoulder_link"/>
    <origin rpy="0 0 0" xyz="0 0 0.089159"/>
    <axis xyz="0 0 1"/>
    <limit effort="150" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="left_shoulder_lift_joint" type="revolute">
    <parent link="left_shoulder_link"/>
    <child link="left_upper_arm_link"/>
    <origin rpy="1.5707963267948966 0 0" xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="150" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="left_elbow_joint" type="revolute">
    <parent link="left_upper_arm_link"/>
    <child link="left_forearm_link"/>
    <origin rpy="0 0 0" xyz="-0.425 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="150" lower="-3.141592653589793" upper="3.141592653589793" velocity="3.141592653589793"/>
  </joint>
  <joint name="left_wrist_1_joint" type="revolute">
    <parent link="left_forearm_link"/>
    <child link="left_wrist_1_link"/>
    <origin rpy="0 0 0" xyz="-0.39225 0 0.10915"/>
    <axis xyz="0 0 1"/>
    <limit effort="28" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="left_wrist_2_joint" type="revolute">
    <parent link="left_wrist_1_link"/>
    <child link="left_wrist_2_link"/>
    <origin rpy="1.5707963267948966 0 0" xyz="0 -0.09465 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="28" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="left_wrist_3_joint" type="revolute">
    <parent link="left_wrist_2_link"/>
    <child link="left_wrist_3_link"/>
    <origin rpy="1.5707963267948966 3.141592653589793 3.141592653589793" xyz="0 0.0823 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="28" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="left_wrist_3-flange" type="fixed">
    <parent link="left_wrist_3_link"/>
    <child link="left_flange"/>
    <origin rpy="0 -1.5707963267948966 -1.5707963267948966" xyz="0 0 0"/>
  </joint>
  <joint name="left_flange-tool0" type="fixed">
    <parent link="left_flange"/>
    <child link="left_tool0"/>
    <origin rpy="1.5707963267948966 0 1.5707963267948966" xyz="0 0 0"/>
  </joint>
  <joint name="left_base_link-base_fixed_joint" type="fixed">
    <parent link="left_base_link"/>
    <child link="left_base"/>
    <origin rpy="0 0 3.141592653589793" xyz="0 0 0"/>
  </joint>
  <joint name="left_mount" type="fixed">
    <parent link="world"/>
    <child link="left_base_link"/>
    <origin rpy="0 0 -1.5707963267948966" xyz="0 0.6 0"/>
  </joint>
  <link name="right_base_link"/>
  <link name="right_base_link_inertia">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="4.0"/>
      <inertia ixx="0.004433333333333333" ixy="0" ixz="0" iyy="0.004433333333333333" iyz="0" izz="0.0072"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.012"/>
      <geometry>
        <cylinder length="0.025" radius="0.0745"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.012"/>
      <geometry>
        <cylinder length="0.025" radius="0.0745"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.085 0.009"/>
      <geometry>
        <box size="0.018 0.052 0.018"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0.085 0.009"/>
      <geometry>
        <box size="0.018 0.052 0.018"/>
      </geometry>
    </collision>
  </link>
  <link name="right_shoulder_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="3.7"/>
      <inertia ixx="0.014972358333333333" ixy="0" ixz="0" iyy="0.014972358333333333" iyz="0" izz="0.01040625"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.0016500000000000056"/>
      <geometry>
        <cylinder length="0.1347" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.0016500000000000056"/>
      <geometry>
        <cylinder length="0.1347" radius="0.061"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.0355 0"/>
      <geometry>
        <cylinder length="0.071" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.0355 0"/>
      <geometry>
        <cylinder length="0.071" radius="0.061"/>
      </geometry>
    </collision>
  </link>
  <link name="right_upper_arm_link">
    <inertial>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.2125 0 0.136"/>
      <mass value="8.393"/>
      <inertia ixx="0.13388583541666668" ixy="0" ixz="0" iyy="0.13388583541666668" iyz="0" izz="0.0151074"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="-0.425 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="-0.425 0 0.1375"/>
      <geometry>
        <cylinder length="0.13499999999999998" radius="0.061"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.2125 0 0.136"/>
      <geometry>
        <cylinder length="0.425" radius="0.061"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.2125 0 0.136"/>
      <geometry>
        <cylinder length="0.425" radius="0.061"/>
      </geometry>
    </collision>
  </link>
  <link name="right_forearm_link">
    <inertial>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.196125 0 0.0165"/>
      <mass value="2.275"/>
      <inertia ixx="0.031216803515624992" ixy="0" ixz="0" iyy="0.031216803515624992" iyz="0" izz="0.004095"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.022"/>
      <geometry>
        <cylinder length="0.09999999999999999" radius="0.06"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.022"/>
      <geometry>
        <cylinder length="0.09999999999999999" radius="0.06"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.0425 0 0.0165"/>
      <geometry>
        <cylinder length="0.085" radius="0.047"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.0425 0 0.0165"/>
      <geometry>
        <cylinder length="0.085" radius="0.047"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.236125 0 0.0165"/>
      <geometry>
        <cylinder length="0.31224999999999997" radius="0.0405"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 1.5707963267948966 0" xyz="-0.236125 0 0.0165"/>
      <geometry>
        <cylinder length="0.31224999999999997" radius="0.0405"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="-0.39225 0 0.012"/>
      <geometry>
        <cylinder length="0.10700000000000001" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="-0.39225 0 0.012"/>
      <geometry>
        <cylinder length="0.10700000000000001" radius="0.04"/>
      </geometry>
    </collision>
  </link>
  <link name="right_wrist_1_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="1.219"/>
      <inertia ixx="0.002013889583333334" ixy="0" ixz="0" iyy="0.002013889583333334" iyz="0" izz="0.0021942"/>
    </inertial>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.02325"/>
      <geometry>
        <cylinder length="0.0465" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.02325"/>
      <geometry>
        <cylinder length="0.0465" radius="0.04"/>
      </geometry>
    </collision>
  </link>
  <link name="right_wrist_2_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0"/>
      <mass value="1.219"/>
      <inertia ixx="0.0018310395833333337" ixy="0" ixz="0" iyy="0.0018310395833333337" iyz="0" izz="0.0021942"/>
    </inertial>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="1.5707963267948966 0 0" xyz="0 -0.005000000000000001 0"/>
      <geometry>
        <cylinder length="0.10600000000000001" radius="0.04"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.02425"/>
      <geometry>
        <cylinder length="0.0485" radius="0.04"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.02425"/>
      <geometry>
        <cylinder length="0.0485" radius="0.04"/>
      </geometry>
    </collision>
  </link>
  <link name="right_wrist_3_link">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 -0.01525"/>
      <mass value="0.1879"/>
      <inertia ixx="8.062475833333334e-05" ixy="0" ixz="0" iyy="8.062475833333334e-05" iyz="0" izz="0.0001321171875"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.017499999999999998"/>
      <geometry>
        <cylinder length="0.036" radius="0.0385"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 -0.017499999999999998"/>
      <geometry>
        <cylinder length="0.036" radius="0.0385"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.039 -0.019"/>
      <geometry>
        <box size="0.012 0.01 0.012"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 -0.039 -0.019"/>
      <geometry>
        <box size="0.012 0.01 0.012"/>
      </geometry>
    </collision>
  </link>
  <link name="right_flange"/>
  <link name="right_tool0"/>
  <link name="right_base"/>
  <joint name="right_base_link-base_link_inertia" type="fixed">
    <parent link="right_base_link"/>
    <child link="right_base_link_inertia"/>
    <origin rpy="0 0 3.141592653589793" xyz="0 0 0"/>
  </joint>
  <joint name="right_shoulder_pan_joint" type="revolute">
    <parent link="right_base_link_inertia"/>
    <child link="right_shoulder_link"/>
    <origin rpy="0 0 0" xyz="0 0 0.089159"/>
    <axis xyz="0 0 1"/>
    <limit effort="150" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="right_shoulder_lift_joint" type="revolute">
    <parent link="right_shoulder_link"/>
    <child link="right_upper_arm_link"/>
    <origin rpy="1.5707963267948966 0 0" xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="150" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="right_elbow_joint" type="revolute">
    <parent link="right_upper_arm_link"/>
    <child link="right_forearm_link"/>
    <origin rpy="0 0 0" xyz="-0.425 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="150" lower="-3.141592653589793" upper="3.141592653589793" velocity="3.141592653589793"/>
  </joint>
  <joint name="right_wrist_1_joint" type="revolute">
    <parent link="right_forearm_link"/>
    <child link="right_wrist_1_link"/>
    <origin rpy="0 0 0" xyz="-0.39225 0 0.10915"/>
    <axis xyz="0 0 1"/>
    <limit effort="28" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="right_wrist_2_joint" type="revolute">
    <parent link="right_wrist_1_link"/>
    <child link="right_wrist_2_link"/>
    <origin rpy="1.5707963267948966 0 0" xyz="0 -0.09465 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="28" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="right_wrist_3_joint" type="revolute">
    <parent link="right_wrist_2_link"/>
    <child link="right_wrist_3_link"/>
    <origin rpy="1.5707963267948966 3.141592653589793 3.141592653589793" xyz="0 0.0823 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="28" lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793"/>
  </joint>
  <joint name="right_wrist_3-flange" type="fixed">
    <parent link="right_wrist_3_link"/>
    <child link="right_flange"/>
    <origin rpy="0 -1.5707963267948966 -1.5707963267948966" xyz="0 0 0"/>
  </joint>
  <joint name="right_flange-tool0" type="fixed">
    <parent link="right_flange"/>
    <child link="right_tool0"/>
    <origin rpy="1.5707963267948966 0 1.5707963267948966" xyz="0 0 0"/>
  </joint>
  <joint name="right_base_link-base_fixed_joint" type="fixed">
    <parent link="right_base_link"/>
    <child link="right_base"/>
    <origin rpy="0 0 3.141592653589793" xyz="0 0 0"/>
  </joint>
  <joint name="right_mount" type="fixed">
    <parent link="world"/>
    <child link="right_base_link"/>
    <origin rpy="0 0 1.5707963267948966" xyz="0 -0.6 0"/>
  </joint>
  <link name="left_gripper">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0.086"/>
      <mass value="1.15"/>
      <inertia ixx="0.003295133333333333" ixy="0" ixz="0" iyy="0.003295133333333333" iyz="0" izz="0.0009199999999999999"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.02025"/>
      <geometry>
        <cylinder length="0.0395" radius="0.0385"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.02025"/>
      <geometry>
        <cylinder length="0.0395" radius="0.0385"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.09599999999999999"/>
      <geometry>
        <box size="0.042 0.085 0.11199999999999999"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.09599999999999999"/>
      <geometry>
        <box size="0.042 0.085 0.11199999999999999"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.16199999999999998"/>
      <geometry>
        <box size="0.042 0.176 0.02"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.16199999999999998"/>
      <geometry>
        <box size="0.042 0.176 0.02"/>
      </geometry>
    </collision>
  </link>
  <link name="left_tcp"/>
  <joint name="left_gripper_mount" type="fixed">
    <parent link="left_tool0"/>
    <child link="left_gripper"/>
    <origin rpy="0 0 0" xyz="0 0 0"/>
  </joint>
  <joint name="left_tcp_mount" type="fixed">
    <parent link="left_gripper"/>
    <child link="left_tcp"/>
    <origin rpy="0 0 0" xyz="0 0 0.252"/>
  </joint>
  <link name="left_finger">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0.217"/>
      <mass value="0.05"/>
      <inertia ixx="3.500000000000002e-05" ixy="0" ixz="0" iyy="3.500000000000002e-05" iyz="0" izz="2.5e-06"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
    </collision>
  </link>
  <joint name="left_finger_joint" type="prismatic">
    <parent link="left_gripper"/>
    <child link="left_finger"/>
    <axis xyz="0 1 0"/>
    <limit effort="120" lower="0" upper="0.08" velocity="0.075"/>
  </joint>
  <link name="left_thumb">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0.217"/>
      <mass value="0.05"/>
      <inertia ixx="3.500000000000002e-05" ixy="0" ixz="0" iyy="3.500000000000002e-05" iyz="0" izz="2.5e-06"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 -0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 -0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
    </collision>
  </link>
  <joint name="left_thumb_joint" type="prismatic">
    <parent link="left_gripper"/>
    <child link="left_thumb"/>
    <axis xyz="0 -1 0"/>
    <limit effort="120" lower="0" upper="0.08" velocity="0.075"/>
    <mimic joint="left_finger_joint"/>
  </joint>
  <link name="right_gripper">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0.086"/>
      <mass value="1.15"/>
      <inertia ixx="0.003295133333333333" ixy="0" ixz="0" iyy="0.003295133333333333" iyz="0" izz="0.0009199999999999999"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.02025"/>
      <geometry>
        <cylinder length="0.0395" radius="0.0385"/>
      </geometry>
      <material name="rgb 0.75 0.78 0.83">
        <color rgba="0.75 0.78 0.83 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.02025"/>
      <geometry>
        <cylinder length="0.0395" radius="0.0385"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.09599999999999999"/>
      <geometry>
        <box size="0.042 0.085 0.11199999999999999"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.09599999999999999"/>
      <geometry>
        <box size="0.042 0.085 0.11199999999999999"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.16199999999999998"/>
      <geometry>
        <box size="0.042 0.176 0.02"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0 0.16199999999999998"/>
      <geometry>
        <box size="0.042 0.176 0.02"/>
      </geometry>
    </collision>
  </link>
  <link name="right_tcp"/>
  <joint name="right_gripper_mount" type="fixed">
    <parent link="right_tool0"/>
    <child link="right_gripper"/>
    <origin rpy="0 0 0" xyz="0 0 0"/>
  </joint>
  <joint name="right_tcp_mount" type="fixed">
    <parent link="right_gripper"/>
    <child link="right_tcp"/>
    <origin rpy="0 0 0" xyz="0 0 0.252"/>
  </joint>
  <link name="right_finger">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0.217"/>
      <mass value="0.05"/>
      <inertia ixx="3.500000000000002e-05" ixy="0" ixz="0" iyy="3.500000000000002e-05" iyz="0" izz="2.5e-06"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
    </collision>
  </link>
  <joint name="right_finger_joint" type="prismatic">
    <parent link="right_gripper"/>
    <child link="right_finger"/>
    <axis xyz="0 1 0"/>
    <limit effort="120" lower="0" upper="0.08" velocity="0.075"/>
  </joint>
  <link name="right_thumb">
    <inertial>
      <origin rpy="0 0 0" xyz="0 0 0.217"/>
      <mass value="0.05"/>
      <inertia ixx="3.500000000000002e-05" ixy="0" ixz="0" iyy="3.500000000000002e-05" iyz="0" izz="2.5e-06"/>
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 -0.001 0.252"/>
      <geometry>
        <box size="0.02 0.002 0.02"/>
      </geometry>
    </collision>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
      <material name="rgb 0.45 0.5 0.56">
        <color rgba="0.45 0.5 0.56 1"/>
      </material>
    </visual>
    <collision>
      <origin rpy="0 0 0" xyz="0 -0.005 0.217"/>
      <geometry>
        <box size="0.02 0.006 0.09000000000000002"/>
      </geometry>
    </collision>
  </link>
  <joint name="right_thumb_joint" type="prismatic">
    <parent link="right_gripper"/>
    <child link="right_thumb"/>
    <axis xyz="0 -1 0"/>
    <limit effort="120" lower="0" upper="0.08" velocity="0.075"/>
    <mimic joint="right_finger_joint"/>
  </joint>
</robot>
