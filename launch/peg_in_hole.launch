<launch>
  <!-- It also takes every argument of kuka_job.launch. -->
  <arg name="fit" default="assembly" doc="loose (0.4 mm), assembly (0.12 mm) or tight (0.03 mm)"/>
  <arg name="assembly" default="$(find cad_assembly)/examples/peg_in_hole/$(arg fit).yaml"/>
  <arg name="sim" default="true" doc="false drives a real robot"/>
  <arg name="speed" default="0.25" doc="the share of the speed limits"/>
  <arg name="force_guided" value="true"/>

  <include file="$(find cad_assembly)/launch/kuka_job.launch" pass_all_args="true"/>
</launch>
