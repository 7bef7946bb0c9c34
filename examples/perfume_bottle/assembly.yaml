version: 1
name: perfume bottle
units: mm
parts:
- name: Bottle:1
  mesh: meshes/Bottle_1-52bd626c8fbd.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Straw:1
  mesh: meshes/Straw_1-72a918812360.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Spring:1
  mesh: meshes/Spring_1-39b24e82e8b6.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Top:1
  mesh: meshes/Top_1-aab1366f2258.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Brace:1
  mesh: meshes/Brace_1-81a56bd666e8.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
mates:
- name: Spring:1 to Bottle:1
  type: rigid
  a:
    part: Bottle:1
    entity: line
    point: [0, 0, 90]
    direction: [0, 0, 1]
  b:
    part: Spring:1
    entity: line
    point: [0, 0, 90]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 2
- name: Spring:1 to Straw:1
  type: rigid
  a:
    part: Straw:1
    entity: line
    point: [0, 0, 90]
    direction: [0, 0, 1]
  b:
    part: Spring:1
    entity: line
    point: [0, 0, 90]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 2
- name: Top:1 to Spring:1
  type: rigid
  a:
    part: Spring:1
    entity: line
    point: [0, 0, 110]
    direction: [0, 0, 1]
  b:
    part: Top:1
    entity: line
    point: [0, 0, 110]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 2
- name: Brace:1 to Top:1
  type: rigid
  a:
    part: Top:1
    entity: line
    point: [0, 0, 110]
    direction: [0, 0, 1]
  b:
    part: Brace:1
    entity: line
    point: [0, 0, 110]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 2
grounded: ['Bottle:1']
