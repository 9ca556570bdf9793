"""tilt_guard, which lets a robot drive only while it is proven to be level enough."""
