version: 1
name: block world
units: mm
parts:
- name: A
  mesh: meshes/A-eb393c45fc7c.stl
  position: [-110, 0, 0]
  rpy: [0, 0, 0]
- name: B
  mesh: meshes/B-934a500abdf0.stl
  position: [-50, 0, 20]
  rpy: [0, 0, 0]
- name: C
  mesh: meshes/C-01dbf8cad464.stl
  position: [110, 0, 20]
  rpy: [0, 0, 0]
- name: D
  mesh: meshes/B-934a500abdf0.stl
  position: [-140, 0, 50]
  rpy: [0, 0, 0]
- name: E
  mesh: meshes/B-934a500abdf0.stl
  position: [-50, 0, 80]
  rpy: [0, 0, 0]
- name: F
  mesh: meshes/A-eb393c45fc7c.stl
  position: [110, 0, 0]
  rpy: [0, 0, 0]
- name: G
  mesh: meshes/B-934a500abdf0.stl
  position: [-140, 0, 20]
  rpy: [0, 0, 0]
- name: H
  mesh: meshes/B-934a500abdf0.stl
  position: [-50, 0, 50]
  rpy: [0, 0, 0]
- name: I
  mesh: meshes/B-934a500abdf0.stl
  position: [110, 0, 50]
  rpy: [0, 0, 0]
mates:
- name: C to A
  type: lock
  a:
    part: A
    entity: frame
    point: [-30, 0, 20]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: C
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: B to A
  type: lock
  a:
    part: A
    entity: frame
    point: [60, 0, 20]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: B
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: D to C
  type: lock
  a:
    part: C
    entity: frame
    point: [-28, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: D
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: E to C
  type: lock
  a:
    part: C
    entity: frame
    point: [28, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: E
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: G to F
  type: lock
  a:
    part: F
    entity: frame
    point: [-50, 0, 20]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: G
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: H to F
  type: lock
  a:
    part: F
    entity: frame
    point: [50, 0, 20]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: H
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: I to G
  type: lock
  a:
    part: G
    entity: frame
    point: [0, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: I
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: G to A
  type: lock
  a:
    part: A
    entity: frame
    point: [-30, 0, 20]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: G
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: D to G
  type: lock
  a:
    part: G
    entity: frame
    point: [0, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: D
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: H to B
  type: lock
  a:
    part: B
    entity: frame
    point: [0, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: H
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: E to H
  type: lock
  a:
    part: H
    entity: frame
    point: [0, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: E
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: C to F
  type: lock
  a:
    part: F
    entity: frame
    point: [0, 0, 20]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: C
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: I to C
  type: lock
  a:
    part: C
    entity: frame
    point: [0, 0, 30]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: I
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
grounded: [A, F]
snapshots:
- {name: initial}
- name: changed
  add: [G to A, D to G, H to B, E to H, C to F, I to C]
  drop: [C to A, D to C, E to C, G to F, H to F, I to G]
