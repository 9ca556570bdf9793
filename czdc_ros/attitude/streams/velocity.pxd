from czdc_ros.attitude.geometry cimport _rotation as rot
