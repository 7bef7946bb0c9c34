<launch>
  <arg name="assembly" doc="a folder of meshes, an assembly YAML or a plan.json"/>
  <arg name="units" default="" doc="mm, cm, m or inch; inferred if empty"/>
  <arg name="up" default="" doc="x, y or z"/>
  <arg name="allow_outside" default="false" doc="let the assembly name files outside its folder"/>
  <arg name="cell" default="dual_ur5" doc="a shipped cell or a cell file"/>
  <arg name="output" default="out" doc="the folder for plan.json, run.json and report.html"/>
  <arg name="sim" default="mujoco"/>
  <arg name="speed" default="1.0" doc="simulated seconds per second"/>
  <arg name="stay" default="false" doc="keep the nodes running after the job"/>

  <node pkg="cad_assembly" type="planner" name="planner" output="screen"/>

  <node pkg="cad_assembly" type="simulated_cell" name="cell" output="screen" required="true">
    <param name="sim" value="$(arg sim)"/>
    <param name="speed" value="$(arg speed)"/>
  </node>
  <param name="joint_state_controller/publish_tf" value="true"/>

  <node pkg="cad_assembly" type="executive" name="executive" output="screen" required="true">
    <param name="assembly" type="str" value="$(arg assembly)"/>
    <param name="units" type="str" value="$(arg units)"/>
    <param name="up" type="str" value="$(arg up)"/>
    <param name="allow_outside" value="$(arg allow_outside)"/>
    <param name="cell" type="str" value="$(arg cell)"/>
    <param name="output" type="str" value="$(arg output)"/>
    <param name="stay" value="$(arg stay)"/>
  </node>
</launch>
