<?xml version="1.0"?>
<!-- A gantry with three slides. Its flange points down, and its beams are left out. -->
<robot name="gantry">
  <link name="base"/>
  <link name="x_carriage">
    <collision><origin xyz="0 0 0.3"/><geometry><box size="0.04 0.04 0.04"/></geometry></collision>
  </link>
  <link name="y_carriage">
    <collision><origin xyz="0 0 0.2"/><geometry><box size="0.04 0.04 0.04"/></geometry></collision>
  </link>
  <link name="quill">
    <collision><origin xyz="0 0 0.05"/><geometry><box size="0.03 0.03 0.08"/></geometry></collision>
  </link>
  <link name="tool0"/>

  <joint name="x" type="prismatic">
    <parent link="base"/><child link="x_carriage"/>
    <origin xyz="0 0 0.5"/><axis xyz="1 0 0"/>
    <limit lower="-0.4" upper="0.5" effort="1" velocity="1"/>
  </joint>
  <joint name="y" type="prismatic">
    <parent link="x_carriage"/><child link="y_carriage"/>
    <axis xyz="0 1 0"/>
    <limit lower="0.1" upper="0.8" effort="1" velocity="1"/>
  </joint>
  <joint name="z" type="prismatic">
    <parent link="y_carriage"/><child link="quill"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.4" upper="0" effort="1" velocity="1"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="quill"/><child link="tool0"/>
    <origin rpy="3.141592653589793 0 0"/>
  </joint>
</robot>
