version: 1
name: clutch
units: mm
parts:
- name: Spring Hub:1
  mesh: meshes/Spring_Hub_1-0b3f447f099e.stl
  position: [0, 0, 18]
  rpy: [0, 0, 0]
- name: Plate Washer:1
  mesh: meshes/Plate_Washer_1-3f03a1b45adb.stl
  position: [0, 0, 23]
  rpy: [0, 0, 0]
- name: Cushion Spring:1
  mesh: meshes/Cushion_Spring_1-9ff7fe612f72.stl
  position: [0, 0, 27]
  rpy: [0, 0, 0]
- name: Hub Flange:1
  mesh: meshes/Hub_Flange_1-a55392314e9d.stl
  position: [0, 0, 31]
  rpy: [0, 0, 0]
- name: Cushion Spring:2
  mesh: meshes/Cushion_Spring_1-9ff7fe612f72.stl
  position: [0, 0, 41]
  rpy: [0, 0, 0]
- name: Plate Washer:2
  mesh: meshes/Plate_Washer_1-3f03a1b45adb.stl
  position: [0, 0, 45]
  rpy: [0, 0, 0]
- name: Spring Hub:2
  mesh: meshes/Spring_Hub_2-e887505a23da.stl
  position: [0, 0, 49]
  rpy: [0, 0, 0]
- name: Big spring:1
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [32, 0, 32]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:1
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [36.76955262, 36.76955262, 54]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:1
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [36.76955262, 36.76955262, 13]
  rpy: [0, 0, 0]
- name: Big spring:2
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [0, 32, 32]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:2
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [-36.76955262, 36.76955262, 54]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:2
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [-36.76955262, 36.76955262, 13]
  rpy: [0, 0, 0]
- name: Big spring:3
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [-32, 0, 32]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:3
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [-36.76955262, -36.76955262, 54]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:3
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [-36.76955262, -36.76955262, 13]
  rpy: [0, 0, 0]
- name: Big spring:4
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [0, -32, 32]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:4
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [36.76955262, -36.76955262, 54]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:4
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [36.76955262, -36.76955262, 13]
  rpy: [0, 0, 0]
- name: Base Plate:1
  mesh: meshes/Base_Plate_1-8784826b6842.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Friction Facing:1
  mesh: meshes/Friction_Facing_1-60624e6d8f87.stl
  position: [0, 0, 10]
  rpy: [0, 0, 0]
- name: Ring Plate:1
  mesh: meshes/Ring_Plate_1-01b42f0eba81.stl
  position: [0, 0, 54]
  rpy: [0, 0, 0]
- name: Ring Plate:2
  mesh: meshes/Ring_Plate_1-01b42f0eba81.stl
  position: [0, 0, 58]
  rpy: [0, 0, 0]
- name: Pressure Ring:1
  mesh: meshes/Pressure_Ring_1-1eefb7ebf12b.stl
  position: [0, 0, 62]
  rpy: [0, 0, 0]
- name: Splined Hub:1
  mesh: meshes/Splined_Hub_1-7b2fa29f8d31.stl
  position: [0, 0, 54]
  rpy: [0, 0, 0]
- name: Diaphragm Spring:1
  mesh: meshes/Diaphragm_Spring_1-d9a93948b711.stl
  position: [0, 0, 68]
  rpy: [0, 0, 0]
- name: End Piece:1
  mesh: meshes/End_Piece_1-dc0742b0e804.stl
  position: [0, 0, 10]
  rpy: [0, 0, 0]
- name: M5 Allen Bolt:1
  mesh: meshes/M5_Allen_Bolt_1-a73835ea9d30.stl
  position: [77.94228634, 45, 14]
  rpy: [0, 0, 0]
- name: M5 Allen Bolt:2
  mesh: meshes/M5_Allen_Bolt_1-a73835ea9d30.stl
  position: [0, 90, 14]
  rpy: [0, 0, 0]
- name: M5 Allen Bolt:3
  mesh: meshes/M5_Allen_Bolt_1-a73835ea9d30.stl
  position: [-77.94228634, 45, 14]
  rpy: [0, 0, 0]
- name: M5 Allen Bolt:4
  mesh: meshes/M5_Allen_Bolt_1-a73835ea9d30.stl
  position: [-77.94228634, -45, 14]
  rpy: [0, 0, 0]
- name: M5 Allen Bolt:5
  mesh: meshes/M5_Allen_Bolt_1-a73835ea9d30.stl
  position: [0, -90, 14]
  rpy: [0, 0, 0]
- name: M5 Allen Bolt:6
  mesh: meshes/M5_Allen_Bolt_1-a73835ea9d30.stl
  position: [77.94228634, -45, 14]
  rpy: [0, 0, 0]
mates:
- name: Plate Washer:1 to Spring Hub:1
  type: rotational
  a:
    part: Spring Hub:1
    entity: frame
    point: [0, 0, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Plate Washer:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Cushion Spring:1 to Plate Washer:1
  type: rotational
  a:
    part: Plate Washer:1
    entity: frame
    point: [0, 0, 4]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Cushion Spring:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Hub Flange:1 to Cushion Spring:1
  type: rotational
  a:
    part: Cushion Spring:1
    entity: frame
    point: [0, 0, 4]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Hub Flange:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Cushion Spring:2 to Hub Flange:1
  type: rotational
  a:
    part: Hub Flange:1
    entity: frame
    point: [0, 0, 10]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Cushion Spring:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Plate Washer:2 to Cushion Spring:2
  type: rotational
  a:
    part: Cushion Spring:2
    entity: frame
    point: [0, 0, 4]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Plate Washer:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Spring Hub:2 to Plate Washer:2
  type: rotational
  a:
    part: Plate Washer:2
    entity: frame
    point: [0, 0, 4]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Spring Hub:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Big spring:1 to Hub Flange:1
  type: rotational
  a:
    part: Hub Flange:1
    entity: frame
    point: [32, 0, 1]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Big spring:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4762 M6 x 20:1 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [36.7695526217, 36.7695526217, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: ISO 4762 M6 x 20:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4034 M6:1 to ISO 4762 M6 x 20:1
  type: rigid
  a:
    part: ISO 4762 M6 x 20:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: ISO 4034 M6:1
    entity: line
    point: [0, 0, 5]
    direction: [0, 0, -1]
  alignment: aligned
  value: 36
  screw: true
  pitch: 1
- name: Big spring:2 to Hub Flange:1
  type: rotational
  a:
    part: Hub Flange:1
    entity: frame
    point: [0, 32, 1]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Big spring:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4762 M6 x 20:2 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [-36.7695526217, 36.7695526217, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: ISO 4762 M6 x 20:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4034 M6:2 to ISO 4762 M6 x 20:2
  type: rigid
  a:
    part: ISO 4762 M6 x 20:2
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: ISO 4034 M6:2
    entity: line
    point: [0, 0, 5]
    direction: [0, 0, -1]
  alignment: aligned
  value: 36
  screw: true
  pitch: 1
- name: Big spring:3 to Hub Flange:1
  type: rotational
  a:
    part: Hub Flange:1
    entity: frame
    point: [-32, 0, 1]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Big spring:3
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4762 M6 x 20:3 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [-36.7695526217, -36.7695526217, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: ISO 4762 M6 x 20:3
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4034 M6:3 to ISO 4762 M6 x 20:3
  type: rigid
  a:
    part: ISO 4762 M6 x 20:3
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: ISO 4034 M6:3
    entity: line
    point: [0, 0, 5]
    direction: [0, 0, -1]
  alignment: aligned
  value: 36
  screw: true
  pitch: 1
- name: Big spring:4 to Hub Flange:1
  type: rotational
  a:
    part: Hub Flange:1
    entity: frame
    point: [0, -32, 1]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Big spring:4
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4762 M6 x 20:4 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [36.7695526217, -36.7695526217, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: ISO 4762 M6 x 20:4
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: ISO 4034 M6:4 to ISO 4762 M6 x 20:4
  type: rigid
  a:
    part: ISO 4762 M6 x 20:4
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: ISO 4034 M6:4
    entity: line
    point: [0, 0, 5]
    direction: [0, 0, -1]
  alignment: aligned
  value: 36
  screw: true
  pitch: 1
- name: Friction Facing:1 to Base Plate:1
  type: rotational
  a:
    part: Base Plate:1
    entity: frame
    point: [0, 0, 10]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Friction Facing:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Ring Plate:1 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [0, 0, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Ring Plate:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Ring Plate:2 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [0, 0, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Ring Plate:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 4
- name: Pressure Ring:1 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [0, 0, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Pressure Ring:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 8
- name: Splined Hub:1 to Spring Hub:2
  type: rotational
  a:
    part: Spring Hub:2
    entity: frame
    point: [0, 0, -7]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Splined Hub:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 12
- name: Diaphragm Spring:1 to Pressure Ring:1
  type: rotational
  a:
    part: Pressure Ring:1
    entity: frame
    point: [0, 0, 6]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Diaphragm Spring:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Spring Hub:1 to Friction Facing:1
  type: rotational
  a:
    part: Friction Facing:1
    entity: frame
    point: [0, 0, 8]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Spring Hub:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: End Piece:1 to Base Plate:1
  type: rotational
  a:
    part: Base Plate:1
    entity: frame
    point: [0, 0, 10]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: End Piece:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: M5 Allen Bolt:1 to Base Plate:1
  type: rigid
  a:
    part: Base Plate:1
    entity: line
    point: [77.942286340599, 45, 10]
    direction: [0, 0, 1]
  b:
    part: M5 Allen Bolt:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 4
  screw: true
  pitch: 0.8
- name: M5 Allen Bolt:2 to Base Plate:1
  type: rigid
  a:
    part: Base Plate:1
    entity: line
    point: [0, 90, 10]
    direction: [0, 0, 1]
  b:
    part: M5 Allen Bolt:2
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 4
  screw: true
  pitch: 0.8
- name: M5 Allen Bolt:3 to Base Plate:1
  type: rigid
  a:
    part: Base Plate:1
    entity: line
    point: [-77.942286340599, 45, 10]
    direction: [0, 0, 1]
  b:
    part: M5 Allen Bolt:3
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 4
  screw: true
  pitch: 0.8
- name: M5 Allen Bolt:4 to Base Plate:1
  type: rigid
  a:
    part: Base Plate:1
    entity: line
    point: [-77.9422863406, -45, 10]
    direction: [0, 0, 1]
  b:
    part: M5 Allen Bolt:4
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 4
  screw: true
  pitch: 0.8
- name: M5 Allen Bolt:5 to Base Plate:1
  type: rigid
  a:
    part: Base Plate:1
    entity: line
    point: [0, -90, 10]
    direction: [0, 0, 1]
  b:
    part: M5 Allen Bolt:5
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 4
  screw: true
  pitch: 0.8
- name: M5 Allen Bolt:6 to Base Plate:1
  type: rigid
  a:
    part: Base Plate:1
    entity: line
    point: [77.942286340599, -45, 10]
    direction: [0, 0, 1]
  b:
    part: M5 Allen Bolt:6
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 4
  screw: true
  pitch: 0.8
grounded: ['Base Plate:1']
snapshots:
- {name: stack}
- name: closed
  add: ['End Piece:1 to Base Plate:1', 'M5 Allen Bolt:1 to Base Plate:1', 'M5 Allen Bolt:2 to Base Plate:1', 'M5 Allen Bolt:3
      to Base Plate:1', 'M5 Allen Bolt:4 to Base Plate:1', 'M5 Allen Bolt:5 to Base Plate:1', 'M5 Allen Bolt:6 to Base Plate:1']
subassemblies:
- name: Inner assembly:1
  parts: ['Spring Hub:1', 'Plate Washer:1', 'Cushion Spring:1', 'Hub Flange:1', 'Cushion Spring:2', 'Plate Washer:2', 'Spring
      Hub:2', 'Big spring:1', 'ISO 4762 M6 x 20:1', 'ISO 4034 M6:1', 'Big spring:2', 'ISO 4762 M6 x 20:2', 'ISO 4034 M6:2',
    'Big spring:3', 'ISO 4762 M6 x 20:3', 'ISO 4034 M6:3', 'Big spring:4', 'ISO 4762 M6 x 20:4', 'ISO 4034 M6:4']
  grounded: ['Spring Hub:1']
