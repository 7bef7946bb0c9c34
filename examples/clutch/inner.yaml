version: 1
name: clutch, inner assembly
units: mm
parts:
- name: Spring Hub:1
  mesh: meshes/Spring_Hub_1-0b3f447f099e.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Plate Washer:1
  mesh: meshes/Plate_Washer_1-3f03a1b45adb.stl
  position: [0, 0, 5]
  rpy: [0, 0, 0]
- name: Cushion Spring:1
  mesh: meshes/Cushion_Spring_1-9ff7fe612f72.stl
  position: [0, 0, 9]
  rpy: [0, 0, 0]
- name: Hub Flange:1
  mesh: meshes/Hub_Flange_1-a55392314e9d.stl
  position: [0, 0, 13]
  rpy: [0, 0, 0]
- name: Cushion Spring:2
  mesh: meshes/Cushion_Spring_1-9ff7fe612f72.stl
  position: [0, 0, 23]
  rpy: [0, 0, 0]
- name: Plate Washer:2
  mesh: meshes/Plate_Washer_1-3f03a1b45adb.stl
  position: [0, 0, 27]
  rpy: [0, 0, 0]
- name: Spring Hub:2
  mesh: meshes/Spring_Hub_2-e887505a23da.stl
  position: [0, 0, 31]
  rpy: [0, 0, 0]
- name: Big spring:1
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [32, 0, 14]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:1
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [36.76955262, 36.76955262, 36]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:1
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [36.76955262, 36.76955262, -5]
  rpy: [0, 0, 0]
- name: Big spring:2
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [0, 32, 14]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:2
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [-36.76955262, 36.76955262, 36]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:2
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [-36.76955262, 36.76955262, -5]
  rpy: [0, 0, 0]
- name: Big spring:3
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [-32, 0, 14]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:3
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [-36.76955262, -36.76955262, 36]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:3
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [-36.76955262, -36.76955262, -5]
  rpy: [0, 0, 0]
- name: Big spring:4
  mesh: meshes/Big_spring_1-4d0c9c3b2e11.stl
  position: [0, -32, 14]
  rpy: [0, 0, 0]
- name: ISO 4762 M6 x 20:4
  mesh: meshes/ISO_4762_M6_x_20_1-b5abf8f0ba41.stl
  position: [36.76955262, -36.76955262, 36]
  rpy: [0, 0, 0]
- name: ISO 4034 M6:4
  mesh: meshes/ISO_4034_M6_1-8ca983c858f3.stl
  position: [36.76955262, -36.76955262, -5]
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
grounded: ['Spring Hub:1']
