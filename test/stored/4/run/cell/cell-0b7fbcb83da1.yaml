{
 "version": 1,
 "urdf": "robot-be42016cff07.urdf",
 "driver": "direct",
 "place_and_hold": false,
 "workpiece": [0.0, 0.0, 0.0],
 "kit_areas": [
  {
   "from": [0.2, -0.95],
   "to": [0.75, 0.95]
  },
  {
   "from": [-0.75, -0.95],
   "to": [-0.2, 0.95]
  }
 ],
 "arms": [
  {
   "name": "left",
   "tool": "left_tcp",
   "home": [0.6, -1.9, 1.5, -1.1708, -1.5708, 0.0],
   "payload": 3.75,
   "travel": 13.0,
   "gripper": {
    "type": "parallel",
    "joint": "left_finger_joint",
    "stroke": 0.16,
    "pad": [0.02, 0.02],
    "speed": 0.15,
    "closed": 0.0,
    "open": 0.08,
    "tolerance": 0.0005
   }
  },
  {
   "name": "right",
   "tool": "right_tcp",
   "home": [0.6, -1.9, 1.5, -1.1708, -1.5708, 0.0],
   "payload": 3.75,
   "travel": 13.0,
   "gripper": {
    "type": "parallel",
    "joint": "right_finger_joint",
    "stroke": 0.16,
    "pad": [0.02, 0.02],
    "speed": 0.15,
    "closed": 0.0,
    "open": 0.08,
    "tolerance": 0.0005
   }
  }
 ],
 "joint_limits": {
  "left_shoulder_pan_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 5.0
  },
  "left_shoulder_lift_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 5.0
  },
  "left_elbow_joint": {
   "min_position": -3.141592653589793,
   "max_position": 3.141592653589793,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 5.0
  },
  "left_wrist_1_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 8.0
  },
  "left_wrist_2_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 8.0
  },
  "left_wrist_3_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 8.0
  },
  "right_shoulder_pan_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 5.0
  },
  "right_shoulder_lift_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 5.0
  },
  "right_elbow_joint": {
   "min_position": -3.141592653589793,
   "max_position": 3.141592653589793,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 5.0
  },
  "right_wrist_1_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 8.0
  },
  "right_wrist_2_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 8.0
  },
  "right_wrist_3_joint": {
   "min_position": -6.283185307179586,
   "max_position": 6.283185307179586,
   "max_velocity": 3.141592653589793,
   "max_acceleration": 8.0
  }
 }
}
