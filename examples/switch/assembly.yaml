version: 1
name: switch
units: mm
parts:
- name: Case:1
  mesh: meshes/Case_1-6d896f410e97.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Baton:1
  mesh: meshes/Baton_1-bb6c7fa39e82.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: Pin:1
  mesh: meshes/Pin_1-a53a7c166b48.stl
  position: [0, -18, 75]
  rpy: [90, 90, 0]
mates:
- name: Baton:1 to Case:1
  type: lock
  a:
    part: Case:1
    entity: frame
    point: [0, 0, 62]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: Baton:1
    entity: frame
    point: [0, 0, 62]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: Pin:1 to Baton:1
  type: rotational
  a:
    part: Baton:1
    entity: frame
    point: [0, -6, 75]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  b:
    part: Pin:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 12
grounded: ['Case:1']
