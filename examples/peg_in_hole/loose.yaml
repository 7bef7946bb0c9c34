# Written by make_files.py.
version: 1
name: five pegs, 0.4 mm clearance
units: mm
grounded: [bar]
parts:
- name: bar
  mesh: meshes/bar.stl
  density: 7850
  start:
    position: [600, 0, 3]
- name: peg_1
  mesh: meshes/peg_19.6.stl
  position: [0, -100, 5.0]
  density: 7850
  start:
    position: [510, -100, 0]
- name: peg_2
  mesh: meshes/peg_19.6.stl
  position: [0, -50, 5.0]
  density: 7850
  start:
    position: [510, -50, 0]
- name: peg_3
  mesh: meshes/peg_19.6.stl
  position: [0, 0, 5.0]
  density: 7850
  start:
    position: [510, 0, 0]
- name: peg_4
  mesh: meshes/peg_19.6.stl
  position: [0, 50, 5.0]
  density: 7850
  start:
    position: [510, 50, 0]
- name: peg_5
  mesh: meshes/peg_19.6.stl
  position: [0, 100, 5.0]
  density: 7850
  start:
    position: [510, 100, 0]
mates:
- type: concentric
  alignment: aligned
  a:
    part: peg_1
    entity: cylinder
    point: [0, 0, 0]
    direction: [0, 0, 1]
    radius: 9.8
  b:
    part: bar
    entity: cylinder
    point: [0, -100, 5.0]
    direction: [0, 0, 1]
    radius: 10.0
- type: coincident
  alignment: anti_aligned
  a:
    part: peg_1
    entity: plane
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: bar
    entity: plane
    point: [0, -100, 5.0]
    direction: [0, 0, 1]
- type: concentric
  alignment: aligned
  a:
    part: peg_2
    entity: cylinder
    point: [0, 0, 0]
    direction: [0, 0, 1]
    radius: 9.8
  b:
    part: bar
    entity: cylinder
    point: [0, -50, 5.0]
    direction: [0, 0, 1]
    radius: 10.0
- type: coincident
  alignment: anti_aligned
  a:
    part: peg_2
    entity: plane
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: bar
    entity: plane
    point: [0, -50, 5.0]
    direction: [0, 0, 1]
- type: concentric
  alignment: aligned
  a:
    part: peg_3
    entity: cylinder
    point: [0, 0, 0]
    direction: [0, 0, 1]
    radius: 9.8
  b:
    part: bar
    entity: cylinder
    point: [0, 0, 5.0]
    direction: [0, 0, 1]
    radius: 10.0
- type: coincident
  alignment: anti_aligned
  a:
    part: peg_3
    entity: plane
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: bar
    entity: plane
    point: [0, 0, 5.0]
    direction: [0, 0, 1]
- type: concentric
  alignment: aligned
  a:
    part: peg_4
    entity: cylinder
    point: [0, 0, 0]
    direction: [0, 0, 1]
    radius: 9.8
  b:
    part: bar
    entity: cylinder
    point: [0, 50, 5.0]
    direction: [0, 0, 1]
    radius: 10.0
- type: coincident
  alignment: anti_aligned
  a:
    part: peg_4
    entity: plane
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: bar
    entity: plane
    point: [0, 50, 5.0]
    direction: [0, 0, 1]
- type: concentric
  alignment: aligned
  a:
    part: peg_5
    entity: cylinder
    point: [0, 0, 0]
    direction: [0, 0, 1]
    radius: 9.8
  b:
    part: bar
    entity: cylinder
    point: [0, 100, 5.0]
    direction: [0, 0, 1]
    radius: 10.0
- type: coincident
  alignment: anti_aligned
  a:
    part: peg_5
    entity: plane
    point: [0, 0, 0]
    direction: [0, 0, -1]
  b:
    part: bar
    entity: plane
    point: [0, 100, 5.0]
    direction: [0, 0, 1]
