<launch>
  <!-- It also takes every argument of sim.launch. -->
  <arg name="assembly" doc="a folder of meshes, a CAD file, an assembly YAML or a plan.json"/>
  <arg name="gui" default="true" doc="open Gazebo's window"/>
  <arg name="sim" value="gazebo"/>

  <include file="$(find cad_assembly)/launch/sim.launch" pass_all_args="true"/>
</launch>
