"""What the rostest suites share."""

import time

import rospy


def eventually(condition, seconds=60):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def listen(topic, kind):
    """A list that fills with the topic's messages. It returns once a publisher is connected."""
    messages = []
    subscriber = rospy.Subscriber(topic, kind, messages.append)
    eventually(subscriber.get_num_connections)
    return messages


def service(name, kind):
    rospy.wait_for_service(name, 60)
    return rospy.ServiceProxy(name, kind)
