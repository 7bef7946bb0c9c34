<launch>
  <arg name="assembly" doc="a folder of meshes, a CAD file, an assembly YAML or a plan.json"/>
  <arg name="units" default="" doc="mm, cm, m or inch; inferred if empty"/>
  <arg name="up" default="" doc="x, y or z"/>
  <arg name="allow_outside" default="false" doc="let the assembly name files outside its folder"/>
  <arg name="time_limit" default="0" doc="seconds for planning; 0 is no limit"/>
  <arg name="cell" default="dual_ur5" doc="a shipped cell or a cell file"/>
  <arg name="output" default="out" doc="the folder for plan.json, run.json and report.html"/>
  <arg name="sim" default="mujoco" doc="mujoco or gazebo"/>
  <arg name="physics" default="" doc="contact or welded; contact by default in MuJoCo"/>
  <arg name="error" default="[0, 0]" doc="millimetres and degrees by which each place may be off, under contact"/>
  <arg name="seed" default="0" doc="chooses those errors"/>
  <arg name="gui" default="false" doc="open Gazebo's window"/>
  <arg name="rviz" default="false"/>
  <arg name="speed" default="1.0" doc="simulated seconds per second"/>
  <arg name="kit_offset" default="[0, 0]" doc="metres by which the kit lies off its planned place"/>
  <arg name="noise" default="0" doc="metres, the standard deviation of the positions on tf"/>
  <arg name="operator" default="simulated" doc="ask, to wait for /executive/confirm at each manual step"/>
  <arg name="step_by_step" default="false" doc="start paused"/>
  <arg name="planner" default="true" doc="false if the planner node runs on another host"/>
  <arg name="stay" default="false" doc="keep the nodes running after the job, or after the executive dies"/>

  <node pkg="cad_assembly" type="planner" name="planner" output="screen" if="$(arg planner)"/>

  <node pkg="cad_assembly" type="simulated_cell" name="cell" output="screen" required="true">
    <param name="sim" value="$(arg sim)"/>
    <param name="gui" value="$(arg gui)"/>
    <param name="speed" value="$(arg speed)"/>
    <param name="noise" value="$(arg noise)"/>
    <param name="seed" value="$(arg seed)"/>
    <rosparam param="error" subst_value="true">$(arg error)</rosparam>
    <rosparam param="kit_offset" subst_value="true">$(arg kit_offset)</rosparam>
  </node>
  <param name="joint_state_controller/publish_tf" value="true"/>

  <node pkg="cad_assembly" type="executive" name="executive" output="screen" required="$(eval not stay)">
    <param name="assembly" type="str" value="$(arg assembly)"/>
    <param name="units" type="str" value="$(arg units)"/>
    <param name="up" type="str" value="$(arg up)"/>
    <param name="allow_outside" value="$(arg allow_outside)"/>
    <param name="time_limit" value="$(arg time_limit)"/>
    <param name="cell" type="str" value="$(arg cell)"/>
    <param name="output" type="str" value="$(arg output)"/>
    <param name="sim" type="str" value="$(arg sim)"/>
    <param name="physics" type="str" value="$(arg physics)"/>
    <param name="operator" value="$(arg operator)"/>
    <param name="step_by_step" value="$(arg step_by_step)"/>
    <param name="resume" value="false"/>
    <param name="stay" value="$(arg stay)"/>
  </node>

  <node pkg="rviz" type="rviz" name="rviz" args="-d $(find cad_assembly)/config/cell.rviz" if="$(arg rviz)"/>
</launch>
