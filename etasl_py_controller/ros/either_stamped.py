"""A subscription that takes a message plain or stamped, whichever the publisher sends."""

from collections.abc import Callable
from typing import Any

import rospy


def subscribe_either(topic: str, plain: Any, stamped: Any, receive: Callable[[Any, str], None]) -> Any:
    """Subscribes to a topic. `receive` gets the plain message and its frame id, which is empty if there is none."""

    def decode(raw: Any) -> None:
        kind = raw._connection_header["md5sum"]
        if kind == plain._md5sum:
            receive(plain().deserialize(raw._buff), "")
        elif kind == stamped._md5sum:
            message = stamped().deserialize(raw._buff)
            receive(getattr(message, stamped.__slots__[1]), message.header.frame_id)
        else:
            rospy.logerr_throttle(
                10, "%s must be a %s or a %s. Check its publisher.", topic, plain._type, stamped._type
            )

    return rospy.Subscriber(topic, rospy.AnyMsg, decode, queue_size=1, tcp_nodelay=True)
