"""KUKA RSI: the driver, an emulator of the robot, and the files for its controller. See docs/kuka.md."""
