"""What the rostest suites share."""

import rospy
from waiting import eventually


def listen(topic, kind):
    """A list that fills with the topic's messages. It returns once a publisher is connected."""
    messages = []
    subscriber = rospy.Subscriber(topic, kind, messages.append)
    eventually(subscriber.get_num_connections)
    return messages


def service(name, kind):
    rospy.wait_for_service(name, 60)
    return rospy.ServiceProxy(name, kind)
