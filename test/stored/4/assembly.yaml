# This file states as facts what the planner had to assume. Keep what is true, and correct the rest.
#   preassembled   Each group arrives as one unit. Remove a group to have its parts fitted one by one.
#   deformable     The operator fits this part. Remove the key if the part is rigid.
#   declared       Overlaps, gaps, parts held in or left out, and fixtures. If one is wrong, correct the
#                  model or the pose and delete the entry. Delete a left_out entry to have the part fitted.
#   as_listed      No further units, flexible parts or spares are guessed.
# What is declared here is no assumption, so --strict accepts it.
version: 2
name: stored
units: mm
as_listed: true
parts:
- name: block
  mesh: meshes/block-7832b3b6d755.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: key
  mesh: meshes/key-03776f0ebb70.stl
  position: [0, 0, 5]
  rpy: [0, 0, 0]
  density: 7800
mates:
- name: key in block
  type: lock
  a:
    part: block
    entity: frame
    point: [0, 0, 5]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: key
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: closest
