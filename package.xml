<?xml version="1.0"?>
<package format="3">
  <name>czdc_ros</name>
  <version>0.1.0</version>
  <description>Attitude estimation with guaranteed bounds.</description>
  <license>Apache-2.0</license>
  <export><build_type>ament_python</build_type></export>
</package>
