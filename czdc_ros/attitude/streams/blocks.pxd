from czdc_ros.attitude.streams.block cimport Block, Reading
