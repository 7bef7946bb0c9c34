"""KUKA RSI: the driver, an emulator of the robot, and the files for its controller. See docs/kuka.md.

In: RSI packets and velocity commands. Out: joint corrections, and measured positions.
"""
