"""What Python 3.10, which ROS 2 Humble runs on, lacks."""

from typing import TYPE_CHECKING, Any

__all__ = ["Self"]

# Type checkers bring their own typing_extensions; Ubuntu 22.04's is too old to have this.
if TYPE_CHECKING:
    from typing_extensions import Self
else:
    Self = Any
