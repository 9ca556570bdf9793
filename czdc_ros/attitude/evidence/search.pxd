from czdc_ros.attitude.evidence cimport aids
