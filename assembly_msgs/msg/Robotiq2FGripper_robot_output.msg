# Wire-compatible with robotiq_2f_gripper_control.
uint8 rACT
uint8 rGTO
uint8 rATR
uint8 rPR
uint8 rSP
uint8 rFR
