<?xml version="1.0"?>
<package format="3">
  <name>cad_assembly</name>
  <version>0.1.0</version>
  <description>
    Plans the order, grasps and motions that build a CAD assembly, and carries them out with a constraint-QP controller.
  </description>
  <maintainer email="maintainers@example.org">The cad_assembly maintainers</maintainer>
  <license>BSD-3-Clause</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <build_depend>message_generation</build_depend>
  <depend>actionlib_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>std_msgs</depend>
  <depend>trajectory_msgs</depend>
  <exec_depend>actionlib</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>message_runtime</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>roslaunch</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>rviz</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <test_depend>rostest</test_depend>
</package>
